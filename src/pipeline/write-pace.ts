/** The share of the time that a merger spends on writes that memory does not force. */
const DUTY = 0.2;
/** The coarsest levels never wait, as far as this cost goes. They are what most maps show. */
const FREE_COST = 400_000;
/** The weight that earlier writes keep at each new one. */
const MEMORY = 0.97;

/** Learns how fast this machine and store take writes, and from that how long each level should gather partials. */
export class WritePace {
  // A first guess, which the first large write outweighs.
  private cost = 2_000_000;
  private ms = 200;

  /** No level is written more often than once in `periodMs`. */
  constructor(private readonly periodMs: number) {}

  record(cost: number, ms: number): void {
    this.cost = this.cost * MEMORY + cost;
    this.ms = this.ms * MEMORY + ms;
  }

  /** The cost that can be written in some time. */
  costIn(ms: number): number {
    return (ms * this.cost) / this.ms;
  }

  /**
   * Past the coarsest, each level has an equal share of the time. One that needs less never waits, and leaves the rest to the
   * others. One that needs more waits until its share has paid for the write.
   */
  delaysOf(costs: number[]): number[] {
    let soFar = 0;
    const times = costs.map((cost) => ((soFar += cost) <= FREE_COST ? 0 : cost / this.costIn(1)));
    const dear = times.filter((ms) => ms > 0).sort((a, b) => b - a);
    let duty = DUTY;
    while (dear.length > 0 && dear[dear.length - 1] / this.periodMs <= duty / dear.length)
      duty -= dear.splice(-1)[0] / this.periodMs;
    return times.map((ms) => Math.max(0, (ms * dear.length) / duty - this.periodMs));
  }
}
