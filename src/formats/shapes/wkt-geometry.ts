// Parses one geometry in well-known text. No library is used, since they accept `1x` or `1.2.3` as a number.
import type { Position, Shape } from '../../core/geometry/shape.js';
import { quote } from '../../support/errors.js';
import { numberIn } from '../fields/number-text.js';
import { checkDepth, unionOf } from './feature.js';

const TYPE = /^((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)(Z|M|ZM)?$/;
const MEASURES = ['Z', 'M', 'ZM'];

class WktReader {
  private readonly tokens = /[(),]|[^\s(),]+/g;
  /** The current token in upper case, or the empty string at the end of the text. */
  private token = '';
  /** The number of coordinates in each position of the current geometry. A different count suggests a lost comma. */
  private dimensions?: number;

  constructor(private readonly text: string) {
    this.advance();
  }

  whole(): Shape {
    const shapes = this.geometry(0);
    if (this.token !== '') throw new Error('more follows its last bracket');
    return shapes;
  }

  private geometry(depth: number): Shape {
    const [, type = '', attached = ''] = TYPE.exec(this.token) ?? [];
    if (!type) throw this.unexpected('the type of a geometry');
    this.advance();
    const measures = attached || MEASURES.find((word) => this.take(word));
    this.dimensions = measures === undefined ? undefined : 2 + measures.length;
    const line = (): Position[] => this.list(() => this.position());
    const lines = (): Position[][] => this.list(line);
    switch (type) {
      case 'POINT':
        return { polygons: [], lines: this.point() };
      case 'MULTIPOINT': {
        const member = (): Position[][] =>
          this.token === '(' || this.token === 'EMPTY' ? this.point() : [[this.position()]];
        return { polygons: [], lines: this.list(member).flat() };
      }
      case 'LINESTRING':
        return { polygons: [], lines: [line()] };
      case 'MULTILINESTRING':
        return { polygons: [], lines: lines() };
      case 'POLYGON':
        return { polygons: [lines()], lines: [] };
      case 'MULTIPOLYGON':
        return { polygons: this.list(lines), lines: [] };
      default:
        checkDepth(depth);
        return unionOf(this.list(() => this.geometry(depth + 1)));
    }
  }

  /** Reads a point as a line of one position, or as no line if the point is empty. */
  private point(): Position[][] {
    const positions = this.list(() => this.position());
    if (positions.length > 1) throw new Error(`a point has ${positions.length} positions`);
    return positions.map((position) => [position]);
  }

  private list<T>(readItem: () => T): T[] {
    if (this.take('EMPTY')) return [];
    if (!this.take('(')) throw this.unexpected('an opening bracket');
    const items = [readItem()];
    while (this.take(',')) items.push(readItem());
    if (!this.take(')')) throw this.unexpected('a comma or a closing bracket');
    return items;
  }

  private position(): Position {
    const position: Position = [this.number(), this.number()];
    let count = 2;
    // A height or a measure may be unknown.
    for (; count < 4 && (this.token === 'NAN' || !Number.isNaN(numberIn(this.token))); count++)
      this.advance();
    this.dimensions ??= count;
    if (count === this.dimensions) return position;
    if (count < this.dimensions && this.token !== ',' && this.token !== ')')
      throw this.unexpected('a number');
    throw new Error(`the position (${position.join(' ')}) has ${count} numbers, not ${this.dimensions}`);
  }

  private number(): number {
    const number = numberIn(this.token);
    if (Number.isNaN(number)) throw this.unexpected('a number');
    this.advance();
    return number;
  }

  private take(token: string): boolean {
    if (this.token !== token) return false;
    this.advance();
    return true;
  }

  private advance(): void {
    this.token = this.tokens.exec(this.text)?.[0].toUpperCase() ?? '';
  }

  private unexpected(wanted: string): Error {
    return new Error(
      this.token ? `${quote(this.token)} stands where ${wanted} is expected` : 'it is cut short',
    );
  }
}

export function shapesOfWkt(text: string): Shape {
  return text.trim() === '' ? { polygons: [], lines: [] } : new WktReader(text).whole();
}
