import type { Bounds } from '../../core/pyramid/grid.js';
import { numberIn } from '../../formats/fields/number-text.js';

export const BBOX_EXPECTED = 'four numbers W,S,E,N, with S at most N';

export function parseBbox(text: string): Bounds | undefined {
  const numbers = text.split(',').map(numberIn);
  return numbers.length === 4 && numbers.every(Number.isFinite) && numbers[1] <= numbers[3]
    ? (numbers as Bounds)
    : undefined;
}
