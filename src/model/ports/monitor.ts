import { EventEmitter } from 'node:events';
import type { Tally } from '../../formats/records/tally.js';

export interface Written {
  layer: string;
  tiles: number;
  bytes: number;
  /** The tiles that were not in the merger's cache. */
  misses: number;
  /** From the arrival of the oldest partial to its event. */
  seconds: number;
}

export interface Binned {
  layer: string;
  tally: Tally;
}

/** What the workers of this process do, for its metrics and its readiness. */
export class Monitor extends EventEmitter<{ binned: [Binned]; written: [Written] }> {
  /** The layer of each generation that has failed here, by its id. */
  readonly stopped = new Map<string, string>();
}
