/** Keeps an answer current with one request at a time. A failed request is made again at the next call. */
export class Refresher<T> {
  private asked?: string;
  private waiting?: () => void;
  private isBusy = false;

  constructor(private readonly onAnswer: (answer: T | Error) => void) {}

  /** Makes the next call ask again, whatever its dependencies. */
  forget(): void {
    this.asked = this.waiting = undefined;
  }

  /** Calls `load`, unless the dependencies are the same as those of the last request. */
  refresh(dependencies: unknown[], load: () => Promise<T>): void {
    const key = JSON.stringify(dependencies);
    this.waiting = undefined;
    if (key === this.asked) return;
    if (this.isBusy) {
      this.waiting = (): void => this.refresh(dependencies, load);
      return;
    }
    [this.asked, this.isBusy] = [key, true];
    void load()
      .catch((error: unknown) => {
        this.asked = undefined;
        return error as Error;
      })
      .then((answer) => {
        this.isBusy = false;
        this.onAnswer(answer);
        this.waiting?.();
      });
  }
}
