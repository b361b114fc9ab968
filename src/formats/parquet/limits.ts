import { TiletideError } from '../../support/errors.js';

export const MAX_FOOTER_BYTES = 64 * 2 ** 20;
export const MAX_PAGE_BYTES = 256 * 2 ** 20;
export const MAX_PAGE_VALUES = 2 ** 25;
/** These two limits are for one row of one column. */
export const MAX_CELL_BYTES = 64 * 2 ** 20;
export const MAX_CELL_VALUES = 2 ** 22;

/** A file that may be sound, but that passes a limit or uses a feature that is not read. */
export class UnsupportedError extends TiletideError {}

export function checkBytes(what: string, bytes: number, limit: number): void {
  if (bytes > limit) throw new UnsupportedError(`${what} is over the limit of ${limit / 2 ** 20} MiB`);
}

export function checkValues(what: string, values: number, limit: number): void {
  if (values > limit) throw new UnsupportedError(`${what} is over the limit of ${limit} values`);
}
