import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type RequestListener, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buildApp } from 'fauxqs';
import { afterAll, onTestFinished } from 'vitest';

export interface TestServer {
  origin: string;
  /** `GET /path?query`, for each request so far. */
  requests: string[];
  /** While set, it answers in the server's place, or calls `pass` to let the server do so. */
  intercept?: (...args: [...Parameters<RequestListener>, pass: () => void]) => void;
  /** Connections are refused from now on. */
  stop(): void;
}

/** A server on loopback that ends with the running test. */
export async function testServer(listener: RequestListener): Promise<TestServer> {
  const server = createServer((req, res) => {
    handle.requests.push(`${req.method} ${req.url}`);
    if (handle.intercept) handle.intercept(req, res, () => listener(req, res));
    else listener(req, res);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const handle: TestServer = {
    origin: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests: [],
    stop: () => server.close().closeAllConnections(),
  };
  onTestFinished(handle.stop);
  return handle;
}

let service: ReturnType<typeof buildApp> | undefined;
let serviceOrigin: Promise<string> | undefined;
afterAll(() => service?.close());

/** An empty bucket on fauxqs, behind a server that records requests and can fail in its place. */
export async function testBucket() {
  service ??= buildApp({ logger: false });
  const origin = await (serviceOrigin ??= service.listen({ host: '127.0.0.1', port: 0 }));
  const name = `bucket-${randomBytes(4).toString('hex')}`;
  const urlOf = (key: string) => `${origin}/${name}/${key.split('/').map(encodeURIComponent).join('/')}`;
  await send(`${origin}/${name}`, { method: 'PUT' });

  const server = await testServer((req, res) => {
    const forwarded = request(origin, { path: req.url, method: req.method, headers: req.headers }, (answer) =>
      answer.pipe(res.writeHead(answer.statusCode!, answer.headers)),
    );
    req.pipe(forwarded.on('error', () => res.destroy()));
  });
  // All of them explicit, so that the SDK never goes looking elsewhere.
  const s3 = {
    endpoint: server.origin,
    region: 'us-east-1',
    forcePathStyle: true,
    accessKeyId: 'test',
    secretAccessKey: 'test',
  };
  return {
    location: `s3://${name}`,
    s3,
    /** The same as `s3`, for a process. */
    variables: {
      SMART_RESIZE_S3_ENDPOINT: s3.endpoint,
      SMART_RESIZE_S3_REGION: s3.region,
      SMART_RESIZE_S3_ACCESS_KEY_ID: s3.accessKeyId,
      SMART_RESIZE_S3_SECRET_ACCESS_KEY: s3.secretAccessKey,
    },
    server,
    async put(key: string, body: string | Uint8Array) {
      await send(urlOf(key), { method: 'PUT', body, headers: { 'content-type': 'application/octet-stream' } });
    },
    async keys() {
      const listing = await send(`${origin}/${name}?list-type=2&max-keys=100000`);
      return [...listing.matchAll(/<Key>(.*?)<\/Key>/g)].map((match) => match[1]!);
    },
  };
}

async function send(url: string, init?: RequestInit): Promise<string> {
  const response = await fetch(url, init);
  const text = await response.text();
  if (!response.ok) throw new Error(`fauxqs answered ${response.status}: ${text}`);
  return text;
}
