export interface Progress {
  /** The work done so far, in the operation's own unit: records, tiles, bins or zones. */
  done: number;
  /** The share of the work that is done, from 0 to 1, or undefined if the total is unknown. */
  fraction?: number;
}

/** The options that every long operation takes. */
export interface TaskOptions {
  /** Aborts the operation, with the signal's reason as the error. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}
