import type { Spread } from '../../read/render/scale.js';

/** While only the data changes, the spreads are asked for at most this often. */
const REST_MS = 3000;

type Spreads = Record<string, Spread>;

export interface SpreadRequest {
  /** Differs for each level, time and filter. */
  view: string;
  /** The number of changes that have been heard of. */
  changes: number;
  load: () => Promise<Spreads>;
}

/** Keeps the spreads of a view current, where the metadata does not have them. */
export class SpreadKeeper {
  private known?: { view: string; changes: number; spreads: Spreads };
  private isResting = false;

  /** `onNews` is called when `get` should be called again. */
  constructor(private readonly onNews: () => void) {}

  /** Gives the spreads of a view. If only its data has changed, it gives the last ones, and renews them meanwhile. */
  async get(request: SpreadRequest): Promise<Spreads> {
    const { view, changes, load } = request;
    if (!this.known || this.mustWait(request)) this.known = { view, changes, spreads: await load() };
    else if (this.known.changes !== changes && !this.isResting) void this.renew(request);
    return this.known.spreads;
  }

  /** Empty spreads cannot colour the first data, so that waits for new ones. */
  private mustWait({ view, changes }: SpreadRequest): boolean {
    const { known } = this;
    return known?.view !== view || (known.changes !== changes && Object.keys(known.spreads).length === 0);
  }

  private async renew({ view, changes, load }: SpreadRequest): Promise<void> {
    const before = this.known;
    this.isResting = true;
    // A failure is tried again after the rest, and the tiles report it if it lasts.
    const spreads = await load().catch(() => undefined);
    if (spreads && this.known === before) this.known = { view, changes, spreads };
    this.onNews();
    setTimeout(() => {
      this.isResting = false;
      this.onNews();
    }, REST_MS);
  }
}
