import { Subject } from 'rxjs';
import type { Tally } from '../records/tally.js';

export interface Written {
  layer: string;
  tiles: number;
  bytes: number;
  /** The tiles that were not in the merger's cache. */
  misses: number;
  /** From the arrival of the oldest partial to its event. */
  seconds: number;
}

/** What the workers of this process do, for its metrics and its readiness. */
export class Monitor {
  readonly binned = new Subject<{ layer: string; tally: Tally }>();
  readonly written = new Subject<Written>();
  /** The layer of each generation that has failed here, by its id. */
  readonly stopped = new Map<string, string>();
}
