import { overflowWarning } from '../../model/state/dictionaries.js';
import { type LayerReader, overflowedIn } from '../../read/query/layer-reader.js';
import type { Logger } from '../../support/logger.js';

/** Warns of each overflowed dimension that an answer was filtered or split by. Call it after the tiles have been read. */
export function warnOfOverflows(reader: LayerReader, groupBy: string | undefined, logger: Logger): void {
  for (const name of overflowedIn(reader, groupBy))
    logger.warn(`${reader.generation.layer}: ${overflowWarning(name)}`);
}
