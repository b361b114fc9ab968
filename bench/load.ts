// Feeds a topic at a steady rate, and times how long points take to be both announced and readable.
import { Grid } from '../src/core/pyramid/grid.js';
import type { TileAddress } from '../src/core/pyramid/tile-id.js';
import type { Services } from '../src/model/ports/services.js';
import { sleep } from '../src/support/retry.js';
import { check } from './report.js';
import { type FleetStream, type Format, newTopic, PARTITIONS, type PointTopic } from './topics.js';
import type { Workload } from './workloads.js';

const TICK_MS = 40;
const DRAIN_TIMEOUT_MS = 120_000;
const SILENCE_MS = 2000;
const TILES = new Grid({ type: 'webmercator' }, 1, 1);

/** A tiler under test. */
export interface Subject {
  /** Waits a moment for events, and gives those of some tiles that they name. */
  announced<T extends TileAddress>(tiles: T[]): Promise<T[]>;
  /** The number of records in a tile. */
  totalOf(tile: TileAddress): Promise<number>;
}

export function tileOver([lon, lat]: readonly [number, number], z: number): TileAddress {
  return { z, x: TILES.columnOf(lon, z), y: TILES.rowOf(lat, z) };
}

/** Follows a topic of JSON events from its end, each of which has the z, x and y of a tile. */
export async function followEvents({ log }: Services, topic: string): Promise<Subject['announced']> {
  const positions = (await log.offsets(topic)).map(({ end }) => end);
  const reader = log.openReader(topic);
  return async (tiles) => {
    const chunks = await reader.read(
      positions.map((from, partition) => ({ partition, from })),
      { waitMs: 200 },
    );
    for (const { partition, next } of chunks) positions[partition] = next;
    // A search of the bytes, since parsing every event would take a share of the machine.
    return tiles.filter(({ z, x, y }) =>
      chunks.some(({ records }) => records.bytes.includes(`"z":${z},"x":${x},"y":${y}`)),
    );
  };
}

interface Watch extends TileAddress {
  /** When each of the tile's points was due to be sent. */
  due: number[];
  /** The delay of each point that has been seen in the tile. */
  delays: number[];
}

/**
 * The nth point of a watched tile counts as there once an event names the tile, and a read that
 * follows finds a total of n. Delays count from when a point was due, so a slow producer hides nothing.
 */
export class Load {
  sent = 0;
  private readonly watches: Watch[];
  private made = 0;
  private startedAt = 0;
  private topic?: PointTopic;

  constructor(
    private readonly services: Services,
    private readonly rate: number,
    tiles: TileAddress[],
  ) {
    this.watches = tiles.map((tile) => ({ ...tile, due: [], delays: [] }));
  }

  async createTopic(workload: Workload | 'fleet' | FleetStream, format: Format): Promise<string> {
    const deepest = Math.max(...this.watches.map(({ z }) => z));
    this.topic = await newTopic(this.services, workload, format, (lon, lat, isWanted) => {
      const column = TILES.columnOf(lon, deepest);
      const row = TILES.rowOf(lat, deepest);
      const at = this.startedAt + (this.made++ * 1000) / this.rate;
      for (const { z, x, y, due } of this.watches)
        if (isWanted && column >> (deepest - z) === x && row >> (deepest - z) === y) due.push(at);
    });
    return this.topic.name;
  }

  /** For each tile, the delays in milliseconds of the points that were due after the warm-up. */
  async run(subject: Subject, warmUpSeconds: number, seconds: number): Promise<Float64Array[]> {
    const points = this.rate * (warmUpSeconds + seconds);
    this.startedAt = performance.now();
    await Promise.all([this.produce(points), this.observe(subject, points)]);
    const from = this.startedAt + warmUpSeconds * 1000;
    return this.watches.map(({ due, delays }) =>
      Float64Array.from(delays).subarray(due.filter((at) => at < from).length),
    );
  }

  private async produce(points: number): Promise<void> {
    while (this.sent < points) {
      await sleep(TICK_MS);
      const owed = Math.min(points, ((performance.now() - this.startedAt) * this.rate) / 1000) - this.sent;
      const count = owed - (owed % PARTITIONS);
      await this.topic?.send(count);
      this.sent += count;
    }
  }

  private async observe(subject: Subject, points: number): Promise<void> {
    const deadline = this.startedAt + (points * 1000) / this.rate + DRAIN_TIMEOUT_MS;
    let heardAt = performance.now();
    while (this.sent < points || this.watches.some(({ due, delays }) => delays.length < due.length)) {
      check('the tiles caught up in time', performance.now() < deadline, true);
      const named = await subject.announced(this.watches);
      // A peer's last event may come before its write, and then no later one brings the tile up again.
      const isOver = this.sent === points && performance.now() - heardAt > SILENCE_MS;
      if (named.length > 0) heardAt = performance.now();
      const announced = isOver ? this.watches : named;
      await Promise.all(
        announced.map(async (watch) => {
          const total = await subject.totalOf(watch);
          check('a tile holds no more than was sent', total <= watch.due.length, true);
          for (const now = performance.now(); watch.delays.length < total;)
            watch.delays.push(now - watch.due[watch.delays.length]);
        }),
      );
    }
  }
}
