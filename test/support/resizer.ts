import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, request, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { createResizer, type SettingsInput } from '../../src/index.js';
import { filesUnder, temporaryFolder } from './folders.js';

export function recordingLogger() {
  const lines: any[] = [];
  const at = (level: string) => (details: object, message: string) => void lines.push({ ...details, level, message });
  return { lines, logger: { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') } };
}

/** A resizer in a folder of its own, whose media are in `media/`. It is closed when the test ends. */
export function testResizer(files: Record<string, string | Uint8Array> = {}, settings: SettingsInput = {}) {
  const root = settings.root ?? temporaryFolder(files);
  const { lines, logger } = recordingLogger();
  const resizer = createResizer({
    root,
    logger,
    secret: 'a secret for tests',
    ...settings,
    sources: { media: 'media', ...settings.sources },
  });
  onTestFinished(() => resizer.close());
  return { resizer, root, log: lines };
}

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
  json(): any;
}

/** Sends the path exactly as given, which `fetch` does not. */
export function send(
  origin: string,
  path: string,
  options: { method?: string; headers?: Record<string, string>; signal?: AbortSignal } = {},
) {
  return new Promise<Reply>((resolve, reject) => {
    const { hostname, port } = new URL(origin);
    request({ hostname, port, path, agent: false, ...options }, (response) => {
      response.toArray().then((chunks) => {
        const body = Buffer.concat(chunks);
        resolve({
          status: response.statusCode!,
          headers: response.headers,
          body,
          json: () => JSON.parse(body.toString()),
        });
      }, reject);
    })
      .on('error', reject)
      .end();
  });
}

/** Serves on loopback until the test ends. */
export async function served(listener: RequestListener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { origin, get: (path: string, options?: Parameters<typeof send>[2]) => send(origin, path, options) };
}

export async function servedResizer(files: Record<string, string | Uint8Array> = {}, settings: SettingsInput = {}) {
  const made = testResizer(files, settings);
  return { ...made, ...(await served(made.resizer.handle)) };
}

/** The absolute paths of the thumbnails in a project's default store. */
export function storedThumbnails(root: string): string[] {
  const store = join(root, 'storage/thumbnails');
  return filesUnder(store)
    .filter((name) => /\.(jpg|png|gif|webp|avif)$/.test(name))
    .map((name) => join(store, name));
}
