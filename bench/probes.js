import { nextMessage, startProgram, stop } from './processes.js';

/**
 * Runs `work` while each of `targets`, a server and a path, is asked every few milliseconds. Each is asked from a process
 * of its own, so that the pauses of this one, which makes the load, are no part of its times.
 */
export async function probeDuring(work, targets, interval) {
  const probes = await Promise.all(targets.map(([{ port }, path]) => startProgram('probe', { port, path, interval })));
  const answers = probes.map(({ child }) => nextMessage(child));
  const tell = (message) => probes.forEach(({ child }) => child.send(message));
  tell('start');
  const [result, ...times] = await Promise.all([work().finally(() => tell('stop')), ...answers]);
  await Promise.all(probes.map(({ child }) => stop(child)));
  return { result, times };
}
