import { Agent, get } from 'node:http';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';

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

/**
 * A connection that asks for one path, one request at a time, and throws on any status but 200. It counts bytes on a
 * plain socket, because an HTTP client in Node is slower than the servers that it would measure.
 */
export function keptConnection({ port }, path) {
  const request = Buffer.from(`GET ${path} HTTP/1.1\r\nHost: localhost\r\nAccept: image/*\r\n\r\n`);
  let remaining = 0;
  let onAnswer;
  const callback = (length, bytes) => {
    if (remaining === 0) {
      const head = bytes.toString('latin1', 0, bytes.indexOf('\r\n\r\n') + 4);
      if (!head.startsWith('HTTP/1.1 200')) throw new Error(`${path} gave ${head}`);
      remaining = head.length + Number(/content-length: (\d+)/i.exec(head)?.[1]);
    }
    if ((remaining -= length) === 0) onAnswer();
  };
  const socket = connect({
    host: '127.0.0.1',
    port,
    noDelay: true,
    onread: { buffer: Buffer.alloc(1 << 17), callback },
  });
  socket.on('end', () => {
    throw new Error(`The server of ${path} hung up`);
  });
  return {
    ask(then) {
      onAnswer = then;
      socket.write(request);
    },
    close: () => socket.destroy(),
  };
}

export async function requestsPerSecond(server, path, milliseconds, connections = 32) {
  const start = performance.now();
  let answers = 0;
  const lane = (resolve) => {
    const { ask, close } = keptConnection(server, path);
    const onAnswer = () => {
      answers++;
      if (performance.now() - start < milliseconds) ask(onAnswer);
      else resolve(close());
    };
    ask(onAnswer);
  };
  await Promise.all(Array.from({ length: connections }, () => new Promise(lane)));
  return (answers * 1000) / (performance.now() - start);
}
