import { Agent, get } from 'node:http';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

/** Asks a loopback server over at most that many kept connections, as a browser does. */
export function clientOf({ port }, connections = 6) {
  const agent = new Agent({ keepAlive: true, maxSockets: connections });
  const ask = async (path) => {
    const start = performance.now();
    const response = await new Promise((resolve, reject) =>
      get({ host: '127.0.0.1', port, path, agent }, resolve).on('error', reject),
    );
    const body = await buffer(response);
    return { status: response.statusCode, headers: response.headers, body, milliseconds: performance.now() - start };
  };
  const load = async (path) => {
    const answer = await ask(path);
    if (answer.status !== 200) throw new Error(`${path} gave ${answer.status}: ${answer.body}`);
    return answer;
  };
  return { ask, load, close: () => agent.destroy() };
}

/** Asks for a path every few milliseconds until `work` has ended, and gives each answer's time. A slow one delays no other. */
export async function probeDuring(work, server, path, interval = 5) {
  const client = clientOf(server, 64);
  const answers = [];
  let hasEnded = false;
  const ended = work.finally(() => (hasEnded = true));
  while (!hasEnded) {
    answers.push(client.load(path));
    await sleep(interval);
  }
  await ended;
  const times = (await Promise.all(answers)).map(({ milliseconds }) => milliseconds);
  client.close();
  return times;
}

/**
 * Requests a second over kept connections, one request at a time on each. It counts bytes on plain sockets, because
 * an HTTP client in Node is slower than the servers that it would measure.
 */
export async function requestsPerSecond({ port }, path, milliseconds, connections = 32) {
  const request = Buffer.from(`GET ${path} HTTP/1.1\r\nHost: localhost\r\nAccept: image/*\r\n\r\n`);
  const start = performance.now();
  let answers = 0;
  const lane = (resolve, reject) => {
    let remaining = 0;
    const callback = (length, bytes) => {
      if (remaining === 0) {
        const head = bytes.toString('latin1', 0, bytes.indexOf('\r\n\r\n') + 4);
        if (!head.startsWith('HTTP/1.1 200')) socket.destroy(new Error(`${path} gave ${head}`));
        remaining = head.length + Number(/content-length: (\d+)/i.exec(head)?.[1]);
      }
      if ((remaining -= length) !== 0) return;
      answers++;
      if (performance.now() - start < milliseconds) socket.write(request);
      else socket.destroy();
    };
    const socket = connect({
      host: '127.0.0.1',
      port,
      noDelay: true,
      onread: { buffer: Buffer.alloc(1 << 17), callback },
    });
    socket.on('error', reject).on('close', resolve).write(request);
  };
  await Promise.all(Array.from({ length: connections }, () => new Promise(lane)));
  return (answers * 1000) / (performance.now() - start);
}
