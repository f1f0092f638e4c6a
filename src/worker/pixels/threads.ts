import type { Sharp } from 'sharp';
import { ResizeError } from '../../thumbnail/errors.js';
import { Gate } from './gate.js';

/** Runs one piece of pixel work when a thread is free. The signal fires when its time is up. Never nest two. */
export type Run = <T>(work: (deadline: Deadline) => Promise<T>) => Promise<T>;

export interface Deadline {
  readonly signal: AbortSignal;
  /** Makes libvips give up too, so that the thread comes free. */
  readonly bind: (image: Sharp) => Sharp;
}

let gate: Gate | undefined;

/** Each pipeline holds one of libuv's threads, which file reads and DNS share, so one is left to them. */
function threadGate(): Gate {
  const poolSize = Number.parseInt(process.env.UV_THREADPOOL_SIZE ?? '4', 10) || 1;
  return (gate ??= new Gate(Math.max(1, poolSize - 1)));
}

/** One job's use of the process's threads. */
export class Threads {
  readonly #running = new Set<Promise<unknown>>();

  constructor(private readonly timeout: number) {}

  runner(isUrgent: () => boolean): Run {
    return async (work) => {
      const leave = await threadGate().enter(1, isUrgent);
      const controller = new AbortController();
      const seconds = Math.min(Math.ceil(this.timeout / 1000) + 1, 3600);
      const running = (async () => work({ signal: controller.signal, bind: (image) => image.timeout({ seconds }) }))();
      this.#running.add(running);

      return new Promise((resolve, reject) => {
        const timer = setTimeout(() => {
          reject(new ResizeError('timed_out', `Resizing took longer than the limit of ${this.timeout} ms`));
          controller.abort();
        }, this.timeout);
        void running.then(resolve, reject).finally(() => {
          clearTimeout(timer);
          this.#running.delete(running);
          leave();
        });
      });
    };
  }

  /** Work that ran out of time is reported at once, but holds its memory until it has really ended. */
  async ended(): Promise<void> {
    await Promise.allSettled(this.#running);
  }
}
