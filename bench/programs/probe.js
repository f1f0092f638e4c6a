// Asks for one path every few milliseconds until told to stop, and sends each answer's time.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { keptConnection } from '../client.js';

const { port, path, interval } = JSON.parse(process.argv[2]);
const idle = [];

/** A slow answer delays no other: the next request opens another connection. */
function timeOneAnswer() {
  const start = performance.now();
  const connection = idle.pop() ?? keptConnection({ port }, path);
  return new Promise((resolve) =>
    connection.ask(() => {
      resolve(performance.now() - start);
      idle.push(connection);
    }),
  );
}

await timeOneAnswer();
process.send('ready');
await once(process, 'message');

let isStopped = false;
process.once('message', () => (isStopped = true));
const times = [];
while (!isStopped) {
  times.push(timeOneAnswer());
  await sleep(interval);
}
process.send(await Promise.all(times));
