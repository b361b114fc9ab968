import { totalmem } from 'node:os';
import { sum } from '../../support/arrays.js';
import { formatBytes, formatCount } from '../../support/counts.js';
import { TiletideError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { IdState } from './id-state.js';

const DEFAULT_BYTES = 2 ** 30;
/** By default, ids take at most this share of the machine's or the container's memory. */
const DEFAULT_SHARE = 0.4;
const WARNING_SHARE = 0.8;

export interface IdMemoryOptions {
  /** The memory for the state of layers with `entities`, `unique` or tracks. The default is 1 GiB, or less on a small machine. */
  idMemoryBytes?: number;
}

function defaultLimit(): number {
  return Math.min(
    DEFAULT_BYTES,
    DEFAULT_SHARE * Math.min(totalmem(), process.constrainedMemory() || Infinity),
  );
}

/** The memory that all of a process's states by id share. */
export class IdMemory {
  private readonly statesByOwner = new Map<object, readonly IdState[]>();
  private hasWarned = false;

  constructor(
    private readonly logger: Logger,
    private readonly limit = defaultLimit(),
  ) {}

  /** Notes an owner's states. Warns as memory runs short, and throws once it has, if that owner takes the most. */
  check(owner: object, layer: string, states: readonly IdState[]): void {
    this.statesByOwner.set(owner, states);
    const bytesOf = (some: readonly IdState[]): number => sum(some.map(({ table }) => table.usedBytes));
    const all = [...this.statesByOwner.values()].map(bytesOf);
    const total = sum(all);
    if (total < WARNING_SHARE * this.limit) this.hasWarned = false;
    if (total < WARNING_SHARE * this.limit || bytesOf(states) < Math.max(...all)) return;
    const ids = formatCount(sum(states.map(({ table }) => table.size)));
    const message = (state: string): string =>
      `the memory for ids is ${state}: ${ids} ids of ${layer} take ${formatBytes(bytesOf(states))} of ${formatBytes(this.limit)}; ` +
      'raise --id-memory, add workers, or let the layer forget ids sooner';
    if (total > this.limit) throw new TiletideError(message('full'));
    if (!this.hasWarned) this.logger.warn(message('nearly full'));
    this.hasWarned = true;
  }

  release(owner: object): void {
    this.statesByOwner.delete(owner);
  }
}
