import { toLonLat, WGS84 } from '../../core/crs/crs.js';
import type { Rejection } from '../../formats/fields/rejection.js';
import { entryOf } from '../../support/arrays.js';
import { messageOf, quote } from '../../support/errors.js';

/** Records name their own systems, so their number must be bounded. */
const MOST_SYSTEMS = 1000;

type Projector = (x: number, y: number) => number[];

/** Finds the way from the coordinate system that a point declares to that of its layer. */
export class DeclaredSystems {
  private readonly known = new Map<string, Projector | Rejection>();

  /** A linear layer keeps coordinates as they are, so it takes only its own system, if it names one. */
  constructor(
    private readonly isLinear: boolean,
    private readonly own: string | undefined,
  ) {}

  /** Gives undefined where the coordinates stay as they are. */
  projectorOf(crs: string): Projector | Rejection | undefined {
    if (this.isLinear)
      return this.own === undefined || this.own === crs
        ? undefined
        : {
            reason: 'wrong-type',
            detail: `the point is in ${quote(crs)}, and the layer's axes are in ${this.own}`,
          };
    if (crs === WGS84) return undefined;
    if (this.known.size === MOST_SYSTEMS) this.known.clear();
    return entryOf(this.known, crs, () => {
      try {
        return toLonLat(crs);
      } catch (error) {
        return { reason: 'wrong-type', detail: `the point is in ${quote(crs)}, but ${messageOf(error)}` };
      }
    });
  }
}
