/** Limits how many steps of one kind a worker runs at once. */
export class Slots {
  #free: number;
  readonly #waiting = new Set<() => void>();

  constructor(count: number) {
    this.#free = count;
  }

  /** A step that is already running takes a slot even if there is none, so that it is not left unwatched. */
  async use<T>(isRunning: boolean, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    if (isRunning || this.#free > 0) this.#free--;
    else await this.#turn(signal);
    try {
      return await work();
    } finally {
      this.#free++;
      if (this.#free > 0) this.#waiting.values().next().value?.();
    }
  }

  #turn(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      const take = (): void => {
        this.#waiting.delete(take);
        this.#free--;
        resolve();
      };
      this.#waiting.add(take);
      signal.addEventListener('abort', () => this.#waiting.delete(take) && reject(signal.reason), { once: true });
    });
  }
}
