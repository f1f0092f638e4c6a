import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { findProgram } from './debian.js';

const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')));

/** Like `spawn`, but the child ends with this process: on Linux, even when this process is killed. */
export function spawnTied(command, args, options) {
  const setpriv = findProgram('setpriv');
  const child = setpriv
    ? spawn(setpriv, ['--pdeathsig', 'KILL', command, ...args], options)
    : spawn(command, args, options);
  running.add(child);
  child.on('exit', () => running.delete(child));
  return child;
}

export function hasExited(child) {
  return child.exitCode !== null || child.signalCode !== null;
}

/** Resolves to the exit code, or to null when the signal ended it. */
export async function endChild(child, signal = 'SIGKILL') {
  if (!hasExited(child)) {
    const exited = once(child, 'exit');
    child.kill(signal);
    await exited;
  }
  return child.exitCode;
}

/**
 * A free loopback port below those that the system hands out, so that no connection takes it while its server is
 * down. Redis Cluster also needs the port 10000 above it.
 */
export async function freePort() {
  for (;;) {
    const port = randomInt(11_000, 21_000);
    const server = createServer().listen(port, '127.0.0.1');
    try {
      await once(server, 'listening');
      await once(server.close(), 'close');
      return port;
    } catch (error) {
      if (error.code !== 'EADDRINUSE') throw error;
    }
  }
}
