interface Waiter {
  readonly weight: number;
  readonly isUrgent: () => boolean;
  readonly admit: () => void;
}

/** Admits work while its weights fit a capacity: urgent work first, the rest in order. What is too heavy runs alone. */
export class Gate {
  readonly #waiting: Waiter[] = [];
  #used = 0;

  constructor(private readonly capacity: number) {}

  /** Resolves to the function that leaves again. `isUrgent` is asked at every turn, as requests come and go. */
  enter(weight: number, isUrgent: () => boolean): Promise<() => void> {
    return new Promise((resolve) => {
      const leave = (): void => {
        this.#used -= weight;
        this.#admit();
      };
      this.#waiting.push({ weight, isUrgent, admit: () => resolve(leave) });
      this.#admit();
    });
  }

  #admit(): void {
    while (this.#used < this.capacity) {
      const next = this.#waiting.find((waiter) => waiter.isUrgent()) ?? this.#waiting[0];
      // Lighter work does not slip past, or heavy work might wait for ever.
      if (!next || (this.#used > 0 && this.#used + next.weight > this.capacity)) return;
      this.#waiting.splice(this.#waiting.indexOf(next), 1);
      this.#used += next.weight;
      next.admit();
    }
  }
}
