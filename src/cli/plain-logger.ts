import { pino } from 'pino';
import type { Logger } from '../config/logger.js';

/** File names and other servers' messages must not be able to steer the terminal. */
export function printable(line: string): string {
  return line.replace(/\p{Cc}+/gu, ' ');
}

/** Writes each message to standard error in words, for the person who typed the command. Debugging gets pino's JSON. */
export function plainLogger(level: string): Logger {
  if (level === 'debug' || level === 'trace') return pino({ name: 'smart-resize', level }, process.stderr);
  const write = (line: string): void => {
    const { msg, err } = JSON.parse(line) as { msg: string; err?: { message?: string } };
    const cause = err?.message && !msg.includes(err.message) ? `: ${err.message}` : '';
    // A progress bar may be on the line.
    process.stderr.write(`${process.stderr.isTTY ? '\r\x1b[K' : ''}${printable(msg + cause)}\n`);
  };
  return pino({ level }, { write });
}
