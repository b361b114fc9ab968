/** One direction of a projection, cut into any number of equal steps. */
export interface Axis {
  /** Whether coordinates fall as the steps count up. */
  readonly descending: boolean;
  /** Returns how far along the axis a coordinate lies, from 0 to 1. */
  fraction(coordinate: number): number;
  /** Returns the coordinate at which a step begins. The coordinate belongs to that step. */
  edge(step: number, steps: number): number;
}

export class LinearAxis implements Axis {
  readonly descending = false;

  constructor(
    private readonly min: number,
    private readonly max: number,
  ) {}

  fraction(coordinate: number): number {
    return (coordinate - this.min) / (this.max - this.min);
  }

  edge(step: number, steps: number): number {
    // Dividing last keeps round edges round: the 7th of 100 steps up to 100 begins at exactly 7.
    return (this.min * (steps - step) + this.max * step) / steps;
  }
}

export const MAX_LATITUDE = 85.0511287798066;

const RADIANS_PER_DEGREE = Math.PI / 180;

/** Web Mercator's latitudes, from north to south. */
export class LatitudeAxis implements Axis {
  readonly descending = true;

  fraction(latitude: number): number {
    const sine = Math.sin(latitude * RADIANS_PER_DEGREE);
    return 0.5 - Math.log((1 + sine) / (1 - sine)) / (4 * Math.PI);
  }

  edge(step: number, steps: number): number {
    return (Math.atan(Math.sinh(Math.PI * (1 - (2 * step) / steps))) * 180) / Math.PI;
  }
}

/** Rounding in `fraction` stays far below this many steps, even on the deepest level. */
const NEAR_EDGE = 1e-3;

/** Finds the step that holds a coordinate within the axis. The last step holds the far end too. */
export function stepOf(axis: Axis, coordinate: number, steps: number): number {
  const position = axis.fraction(coordinate) * steps;
  const step = Math.floor(position);
  if (position - step > NEAR_EDGE && position - step < 1 - NEAR_EDGE) return step;

  // The position is within rounding of an edge, so the edge itself decides. A point then always lies within its
  // bin's bounds.
  const nearest = Math.round(position);
  const edge = axis.edge(nearest, steps);
  const reached = axis.descending ? coordinate <= edge : coordinate >= edge;
  return Math.max(0, Math.min(steps - 1, reached ? nearest : nearest - 1));
}
