import { isInDegrees, transformBetween, WGS84 } from '../../core/crs/crs.js';
import { boundsOf, FULL_CIRCLE, type Position, turnsOnto } from '../../core/geometry/shape.js';
import type { BinRange, Bounds, Grid } from '../../core/pyramid/grid.js';
import { MAX_LEVEL } from '../../core/pyramid/tile-id.js';
import type { Transform } from '../../core/raster/mesh.js';
import { range } from '../../support/arrays.js';
import { messageOf, UsageError } from '../../support/errors.js';
import type { RasterHeader } from './mosaics.js';

/** A raster is placed on the map in this many patches each way. */
const PATCHES = 16;
/** A patch's edges bend, by less than this share of its size. */
const BEND = 0.1;
/** A raster that is finer than a level by at most this fraction of a level does not get the next level. */
const NEARLY = 0.02;
const EDGE_ROUNDING = 1e-6;

type Convert = (x: number, y: number) => number[];

/** The mapping between a raster's cells and a grid's bins. */
export class Reprojection {
  private readonly toGrid: Convert;
  private readonly toRaster: Convert;
  private readonly isMercator: boolean;

  /** `crs` is the grid's coordinate system, if the grid is linear. */
  constructor(
    private readonly raster: RasterHeader,
    private readonly grid: Grid,
    crs: string | undefined,
  ) {
    const { name, place } = raster;
    this.isMercator = grid.projection.type !== 'linear';
    const target = this.isMercator ? WGS84 : (crs ?? place.crs);
    try {
      this.toGrid = transformBetween(place.crs, target);
      this.toRaster = transformBetween(target, place.crs);
    } catch (error) {
      throw new UsageError(`${name}: its projection is unknown: ${messageOf(error)}`, { cause: error });
    }
  }

  /** Finds the first level whose bins are no larger than the raster's smallest cells. */
  naturalLevel(): number {
    const { grid, raster } = this;
    const levels = range(PATCHES ** 2)
      .flatMap((patch) => {
        const column = (((patch % PATCHES) + 0.5) / PATCHES) * raster.width;
        const row = ((Math.floor(patch / PATCHES) + 0.5) / PATCHES) * raster.height;
        const step = 0.01;
        const here = this.placeOf(column, row);
        const beside = [this.placeOf(column + step, row), this.placeOf(column, row + step)];
        if (!beside.concat([here]).every(([, y]) => y >= grid.bounds[1] && y <= grid.bounds[3])) return [];
        const [x, y] = grid.binsAt(...here, 0);
        const sizes = beside
          .map((place) => grid.binsAt(...place, 0))
          .map(([otherX, otherY]) => Math.hypot(otherX - x, otherY - y) / step);
        return [Math.ceil(-Math.log2(Math.min(...sizes)) - NEARLY)];
      })
      .filter(Number.isFinite)
      .sort((a, b) => a - b);
    if (levels.length === 0) throw new UsageError(`${raster.name}: it lies nowhere on the map`);
    // A few patches near a pole are not worth several levels more.
    return Math.max(0, Math.min(MAX_LEVEL, levels[levels.length - 1], levels[levels.length >> 1] + 1));
  }

  /**
   * Lists the shifts of longitude that put the raster on the map. Its degrees may run from 0 to 360, and no projection
   * wraps them.
   */
  turns(): number[] {
    const { width, height, place } = this.raster;
    if (!this.isMercator || !isInDegrees(place.crs)) return [0];
    return turnsOnto(boundsOf([this.coordinatesOf(0, 0), this.coordinatesOf(width, height)]));
  }

  /** Tells whether the raster reaches nearer to a pole than a web map does. */
  passesMapEdge(): boolean {
    const { width, height } = this.raster;
    const side = PATCHES + 1;
    return (
      this.isMercator &&
      range(side ** 2).some((corner) => {
        const [, y] = this.placeOf(
          ((corner % side) / PATCHES) * width,
          (Math.floor(corner / side) / PATCHES) * height,
        );
        return Math.abs(y) > this.grid.bounds[3] + EDGE_ROUNDING;
      })
    );
  }

  /** Returns ranges that together hold all the bins that the raster reaches on a level. */
  ranges(z: number): BinRange[] {
    const { width, height } = this.raster;
    return range(PATCHES ** 2).flatMap((patch) => {
      const places = range(9)
        .map((at) =>
          this.placeOf(
            (((patch % PATCHES) + (at % 3) / 2) / PATCHES) * width,
            ((Math.floor(patch / PATCHES) + Math.floor(at / 3) / 2) / PATCHES) * height,
          ),
        )
        .filter((place) => place.every(Number.isFinite));
      if (places.length === 0) return [];
      const near = places.map(([x, y]): Position => [
        this.isMercator ? x - FULL_CIRCLE * Math.round((x - places[0][0]) / FULL_CIRCLE) : x,
        y,
      ]);
      const [west, south, east, north] = boundsOf(near);
      const across = BEND * (east - west);
      const down = BEND * (north - south);
      const holdsPole = this.isMercator && east - west > 180;
      const box: Bounds = holdsPole
        ? [-180, south < 0 ? -90 : south - down, 180, south < 0 ? north + down : 90]
        : [west - across, south - down, east + across, north + down];
      return (this.isMercator ? turnsOnto(box) : [0]).flatMap((turn) =>
        this.grid.binsWithin([box[0] + turn, box[1], box[2] + turn, box[3]], z),
      );
    });
  }

  /** Returns the transform from the bins of a range to the raster's cells. */
  transform(z: number, { left, top }: BinRange, turn: number): Transform {
    const { affine, crs } = this.raster.place;
    const [x0, a, b, y0, c, d] = affine;
    const determinant = a * d - b * c;
    const inDegrees = this.isMercator && isInDegrees(crs);
    return (column, row) => {
      const [west, , , north] = this.grid.boundsOf(
        { left: left + column, top: top + row, right: 0, bottom: 0 },
        z,
      );
      const [converted, y] = this.toRaster(west, north);
      // A shift of the datum may carry a longitude round the antimeridian.
      const x = inDegrees
        ? converted - FULL_CIRCLE * Math.round((converted - west) / FULL_CIRCLE) - turn
        : converted;
      return [(d * (x - x0) - b * (y - y0)) / determinant, (a * (y - y0) - c * (x - x0)) / determinant];
    };
  }

  private coordinatesOf(column: number, row: number): Position {
    const [x0, a, b, y0, c, d] = this.raster.place.affine;
    return [x0 + a * column + b * row, y0 + c * column + d * row];
  }

  private placeOf(column: number, row: number): Position {
    return this.toGrid(...this.coordinatesOf(column, row)) as Position;
  }
}
