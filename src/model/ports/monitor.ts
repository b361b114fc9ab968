import { EventEmitter } from 'node:events';
import type { Tally } from '../../formats/records/tally.js';

export interface Written {
  layer: string;
  tiles: number;
  bytes: number;
  /** The number of tiles that were not in the merger's cache. */
  misses: number;
  /** The time from the arrival of the oldest partial to its tile-changed event. */
  seconds: number;
}

export interface Binned {
  layer: string;
  tally: Tally;
}

/** Reports what this process's workers do, for its metrics and its readiness check. */
export class Monitor extends EventEmitter<{ binned: [Binned]; written: [Written] }> {
  /** Maps the id of each generation that has failed in this process to the name of its layer. */
  readonly stopped = new Map<string, string>();
}
