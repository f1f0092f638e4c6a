interface Flight<Result> {
  readonly result: Promise<Result>;
  readonly controller: AbortController;
  riders: number;
}

/** Lets callers share work that is under way. The work is aborted only when the last of them has left. */
export class Flights<Result> {
  private readonly byKey = new Map<string, Flight<Result>>();

  async join(
    key: string,
    signal: AbortSignal | undefined,
    start: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    signal?.throwIfAborted();
    const flight = this.byKey.get(key) ?? this.begin(key, start);
    const land = (): void => {
      if (this.byKey.get(key) === flight) this.byKey.delete(key);
    };
    const leave = (): void => {
      if (--flight.riders > 0) return;
      land();
      flight.controller.abort(signal?.reason);
    };
    flight.riders++;
    signal?.addEventListener('abort', leave, { once: true });
    try {
      return await flight.result;
    } finally {
      signal?.removeEventListener('abort', leave);
      land();
    }
  }

  private begin(key: string, start: (signal: AbortSignal) => Promise<Result>): Flight<Result> {
    const controller = new AbortController();
    const flight = { result: start(controller.signal), controller, riders: 0 };
    this.byKey.set(key, flight);
    return flight;
  }
}
