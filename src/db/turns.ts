/** Lets one caller at a time go ahead, in the order in which they came. */
export class Turns {
  #isTaken = false;
  readonly #waiting: { readonly go: () => void; readonly refuse: (error: Error) => void }[] = [];

  /** Each turn that is given must be ended with `pass`. */
  take(): Promise<void> | undefined {
    if (this.#isTaken) return new Promise((go, refuse) => this.#waiting.push({ go, refuse }));
    this.#isTaken = true;
    return undefined;
  }

  pass(): void {
    const next = this.#waiting.shift();
    this.#isTaken = next !== undefined;
    next?.go();
  }

  refuseWaiting(toError: () => Error): void {
    for (const { refuse } of this.#waiting.splice(0)) refuse(toError());
  }
}
