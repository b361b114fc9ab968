import type { JobOptions } from '../../commands/aperture/job.js';
import type { Tiletide } from '../library/tiletide.js';

/** What every action is given. */
export interface Context {
  tiletide: Tiletide;
  /** Fires on SIGINT and SIGTERM. */
  signal: AbortSignal;
}

export interface WorkerFlags extends JobOptions {
  window?: number;
  cache?: number;
  partitions?: number;
}
