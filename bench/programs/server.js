// A server on a free port of the loopback interface.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { filterArguments, ipxUrl, photosIn, variantsIn } from '../workload.js';

const { kind, ...settings } = JSON.parse(process.argv[2]);

/** The gallery's page, or with `isWarmUp` that of the one small picture. */
function page(isWarmUp, urlOf) {
  const photos = photosIn(settings.folder).filter((photo) => (photo === 'warm-up.jpg') === isWarmUp);
  return photos
    .flatMap((photo) => variantsIn(['jpg']).map((variant) => `<img src="${urlOf(photo, variant)}">`))
    .join('\n');
}

const listeners = {
  async middleware() {
    const [{ default: express }, { resizerFor }] = await Promise.all([import('express'), import('../product.js')]);
    const resizer = resizerFor(settings);
    const urlOf = (photo, variant) => resizer.url(...filterArguments(photo, variant));
    return express()
      .use(resizer.middleware())
      .get('/pages/:name', (request, response) => response.send(page(request.params.name === 'warm-up', urlOf)))
      .get('/stats', (_, response) => response.json(resizer.stats()));
  },
  async ipx() {
    const [{ createIPXNodeHandler }, { ipxFor }] = await Promise.all([import('ipx'), import('../contenders/ipx.js')]);
    const handle = createIPXNodeHandler(ipxFor(settings.folder));
    return (request, response) =>
      request.url.startsWith('/pages/')
        ? response.end(page(request.url === '/pages/warm-up', ipxUrl))
        : handle(request, response);
  },
  async static() {
    const { default: express } = await import('express');
    return express().use(express.static(settings.folder, { maxAge: '1y', immutable: true }));
  },
  /** The least that any middleware can do. */
  async express() {
    const { default: express } = await import('express');
    return express().use(listeners.bare());
  },
  bare() {
    const data = readFileSync(settings.file);
    const headers = { 'Content-Type': 'image/jpeg', 'Content-Length': data.length };
    return (_, response) => response.writeHead(200, headers).end(data);
  },
};

const server = createServer(await listeners[kind]());
server.listen(0, '127.0.0.1', () => process.send({ port: server.address().port }));
