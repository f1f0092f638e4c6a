import { createHash } from 'node:crypto';

/** The same choices for the same seed. Each actor has its own, so that timing does not reorder them. */
export class Random {
  #draws = 0;

  constructor(seed, actor) {
    this.name = `${seed}/${actor}`;
  }

  /** A whole number from 0 up to, but not including, `limit`. */
  below(limit) {
    return createHash('sha256').update(`${this.name}/${this.#draws++}`).digest().readUInt32BE() % limit;
  }

  pick(items) {
    return items[this.below(items.length || 1)];
  }

  shuffle(items) {
    const left = [...items];
    return items.map(() => left.splice(this.below(left.length), 1)[0]);
  }
}
