import type { JobOptions } from '../../commands/aperture/job.js';
import type { Tiletide } from '../library/tiletide.js';

/** The first argument of every action. */
export interface Context {
  tiletide: Tiletide;
  /** Fires on SIGINT and SIGTERM. */
  signal: AbortSignal;
}

export interface WorkerFlags extends JobOptions {
  window?: number;
  cache?: number;
  idMemory?: number;
  partitions?: number;
}
