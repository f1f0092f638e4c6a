/** Promises that wait for a value under a key. Keys keep the order in which they were first waited for. */
export class Waiters<Value> {
  private readonly byKey = new Map<string, Set<(value: Value) => void>>();

  get size(): number {
    return this.byKey.size;
  }

  has(key: string): boolean {
    return this.byKey.has(key);
  }

  keys(): IterableIterator<string> {
    return this.byKey.keys();
  }

  /** Rejects with the signal's reason when it aborts. */
  wait(key: string, signal?: AbortSignal): Promise<Value> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const waiting = this.byKey.get(key) ?? new Set();
      const receive = (value: Value): void => {
        signal?.removeEventListener('abort', leave);
        resolve(value);
      };
      const leave = (): void => {
        waiting.delete(receive);
        if (waiting.size === 0) this.byKey.delete(key);
        reject(signal?.reason as Error);
      };
      this.byKey.set(key, waiting.add(receive));
      signal?.addEventListener('abort', leave, { once: true });
    });
  }

  give(key: string, value: Value): void {
    const waiting = this.byKey.get(key);
    this.byKey.delete(key);
    waiting?.forEach((receive) => receive(value));
  }

  giveAll(value: Value): void {
    for (const key of [...this.byKey.keys()]) this.give(key, value);
  }
}
