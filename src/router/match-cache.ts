export interface CacheLimits {
  /** The most URLs remembered. 0 turns the cache off. */
  readonly maxEntries: number;
  /** The most memory they may take, by estimate. */
  readonly maxBytes: number;
}

const bytesPerEntry = 200;
// Two bytes a character, once in the URL and once in the parameters.
const bytesPerCharacter = 4;
// A prime, so that a repeating cycle of URLs is unlikely to fall in step with it.
const admitOneIn = 31;

/**
 * Results by URL. A hit is one map look-up, with no recency to keep up. A full cache takes in only one
 * miss in 31, so a flood of distinct URLs costs little, while a URL in real demand soon gets in.
 */
export class MatchCache<Value> {
  private readonly entries = new Map<string, Value>();
  // A map's iterator is live. Keeping one spares a walk over deleted entries for each eviction.
  private oldest: Iterator<string, undefined> | null = null;
  private usedBytes = 0;
  private refused = 0;

  constructor(private readonly limits: CacheLimits) {}

  get usage(): { entries: number; bytes: number } {
    return { entries: this.entries.size, bytes: this.usedBytes };
  }

  get(url: string): Value | undefined {
    return this.entries.get(url);
  }

  /** Whether a URL that missed should now be stored. */
  admits(url: string): boolean {
    if (this.hasRoomFor(url)) return true;
    if (this.limits.maxEntries < 1 || sizeOf(url) > this.limits.maxBytes) return false;
    this.refused = (this.refused + 1) % admitOneIn;
    return this.refused === 0;
  }

  set(url: string, value: Value): void {
    while (!this.hasRoomFor(url)) {
      const evicted = (this.oldest ??= this.entries.keys()).next().value as string;
      this.entries.delete(evicted);
      this.usedBytes -= sizeOf(evicted);
    }
    this.entries.set(url, value);
    this.usedBytes += sizeOf(url);
  }

  clear(): void {
    if (this.entries.size > 0) this.entries.clear();
    this.oldest = null;
    this.usedBytes = 0;
  }

  private hasRoomFor(url: string): boolean {
    return this.entries.size < this.limits.maxEntries && this.usedBytes + sizeOf(url) <= this.limits.maxBytes;
  }
}

function sizeOf(url: string): number {
  return bytesPerEntry + url.length * bytesPerCharacter;
}
