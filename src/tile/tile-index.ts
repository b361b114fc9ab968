import { withRoom } from '../support/arrays.js';

const FREE = -1;

/** Numbers the tiles of one level as they are first seen. A hash table in typed arrays, as it is asked for every point. */
export class TileIndex {
  size = 0;
  /** The x and y of each tile, side by side. */
  coordinates = new Int32Array(0);
  private slots = new Int32Array(64).fill(FREE);

  indexOf(x: number, y: number): number {
    const { slots, coordinates } = this;
    const mask = slots.length - 1;
    let slot = hash(x, y) & mask;
    for (let index = slots[slot]; index !== FREE; index = slots[(slot = (slot + 1) & mask)]) {
      if (coordinates[2 * index] === x && coordinates[2 * index + 1] === y) return index;
    }
    return this.add(slot, x, y);
  }

  clear(): void {
    this.size = 0;
    this.slots.fill(FREE);
  }

  private add(slot: number, x: number, y: number): number {
    const index = this.size++;
    this.coordinates = withRoom(this.coordinates, 2 * this.size);
    this.coordinates[2 * index] = x;
    this.coordinates[2 * index + 1] = y;
    this.slots[slot] = index;
    if (2 * this.size > this.slots.length) this.grow();
    return index;
  }

  private grow(): void {
    const { size, coordinates } = this;
    this.slots = new Int32Array(4 * this.slots.length);
    this.clear();
    for (let index = 0; index < size; index++)
      this.indexOf(coordinates[2 * index], coordinates[2 * index + 1]);
  }
}

function hash(x: number, y: number): number {
  const mixed = Math.imul(x, 0x9e3779b1) ^ Math.imul(y, 0x85ebca6b);
  return mixed ^ (mixed >>> 15);
}
