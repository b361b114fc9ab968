// Finds the entities of a layer: those in a box, those whose ids start alike, or one by its id.
import type { Bounds } from '../../core/pyramid/grid.js';
import { isoText } from '../../core/time/slicing.js';
import type { Generation } from '../../model/catalog/generation.js';
import { Entities } from '../../model/ids/entities.js';
import type { IdReplica } from '../../model/ids/id-replica.js';
import type { IdState } from '../../model/ids/id-state.js';
import type { IdTable } from '../../model/ids/id-table.js';
import type { EntitySettings } from '../../model/layer/definition.js';
import { formatCount } from '../../support/counts.js';
import { UsageError } from '../../support/errors.js';
import { Pacer } from '../../support/pacer.js';
import type { LayerReader } from './layer-reader.js';
import { boxOn } from './longitudes.js';
import { StoredReader } from './stored-reader.js';

export const ENTITY_LIMIT = { usual: 1000, most: 10_000 };

export interface EntityQuery {
  /** Keeps the entities in `[west, south, east, north]`. A box across the antimeridian has its west above its east. */
  bbox?: Bounds;
  /** Keeps the entities that meet this filter over the layer's dimensions. */
  where?: string;
  /** Keeps the entities whose ids start with this. Case matters. */
  prefix?: string;
  /** The most entities to give, from 1 to 10,000. The default is 1,000. */
  limit?: number;
}

export interface EntityFeature {
  type: 'Feature';
  id: string;
  /** The time of the entity's last report. It is absent if that came from a file, in a layer without `entities.time`. */
  time?: string;
  geometry: { type: 'Point'; coordinates: [x: number, y: number] };
  /** The fields of `entities.keep`, with null for those that the report lacked. */
  properties: Record<string, unknown>;
}

export interface EntityCollection {
  type: 'FeatureCollection';
  /** The matching entities whose ids come first, in order of id. */
  features: EntityFeature[];
  /** Whether more entities match than are given. */
  more: boolean;
}

interface Found {
  entities: Entities;
  table: IdTable;
  slot: number;
}

export function requireEntities({ layer, definition }: Generation): EntitySettings {
  if (definition.entities) return definition.entities;
  throw new UsageError(
    `${layer} has no entities; they come from a layer of points with entities: { id: FIELD }`,
  );
}

/** Spells an id as it is read from a record. */
function bytesOfId(id: string): Buffer {
  return Buffer.from(id.normalize());
}

function entitiesIn(states: readonly IdState[]): Omit<Found, 'slot'>[] {
  return states.flatMap(({ rule, table }) => (rule instanceof Entities ? [{ entities: rule, table }] : []));
}

function featureOf(
  { entities, table, slot }: Found,
  { keep = [] }: EntitySettings,
): EntityFeature | undefined {
  const entity = entities.entityAt(slot);
  if (!entity) return undefined;
  const values = entity.kept === '' ? [] : (JSON.parse(entity.kept) as unknown[]);
  return {
    type: 'Feature',
    id: table.idOf(slot),
    ...(entity.time !== 0 && { time: isoText(entity.time) }),
    geometry: { type: 'Point', coordinates: [entity.x, entity.y] },
    properties: Object.fromEntries(keep.map((name, index) => [name, values[index]])),
  };
}

export function findEntity(
  { generation }: LayerReader,
  replica: IdReplica,
  id: string,
): Promise<EntityFeature | undefined> {
  const settings = requireEntities(generation);
  const bytes = bytesOfId(id);
  return replica.use((states) =>
    entitiesIn(states)
      .map((some) => featureOf({ ...some, slot: some.table.find(bytes, 0, bytes.length) }, settings))
      .find((feature) => feature !== undefined),
  );
}

/** `reader` has the filter, if there is one. */
export async function listEntities(
  reader: LayerReader,
  replica: IdReplica,
  { bbox: given, prefix = '', limit = ENTITY_LIMIT.usual }: EntityQuery,
): Promise<EntityCollection> {
  const settings = requireEntities(reader.generation);
  if (!Number.isInteger(limit) || limit < 1 || limit > ENTITY_LIMIT.most)
    throw new UsageError(
      `limit is ${limit}; expected a whole number from 1 to ${formatCount(ENTITY_LIMIT.most)}`,
    );
  const bbox = boxOn(reader.generation.definition, given);
  const start = bytesOfId(prefix);
  const filter = reader instanceof StoredReader ? reader.filter : undefined;
  const { codes } = reader.shape.aggregate;
  return replica.use(async (states) => {
    // The dictionaries are read after the reports, so they have every code that those use.
    await filter?.dictionaries.reload();
    const first = new FirstIds(limit + 1);
    const pacer = new Pacer();
    for (const { entities, table } of entitiesIn(states)) {
      table.forEach((slot) => {
        if (!entities.isPresent(slot) || !startsWith(table, slot, start)) return;
        const { xs, ys, state } = entities.contributionOf(slot);
        if (bbox && !isWithin(xs[0], ys[0], bbox)) return;
        if (!filter || !codes || filter.passes(state[codes.at])) first.offer({ entities, table, slot });
      });
      if (pacer.isDue) await pacer.pause();
    }
    const found = first.list();
    const features = found.slice(0, limit).flatMap((each) => featureOf(each, settings) ?? []);
    return { type: 'FeatureCollection', features, more: found.length > limit };
  });
}

function isWithin(x: number, y: number, [west, south, east, north]: Bounds): boolean {
  return y >= south && y <= north && (west <= east ? x >= west && x <= east : x >= west || x <= east);
}

function startsWith(table: IdTable, slot: number, prefix: Buffer): boolean {
  if (table.idBytes(slot) < prefix.length) return false;
  for (let at = 0; at < prefix.length; at++)
    if (table.bytes[table.idAt(slot) + at] !== prefix[at]) return false;
  return true;
}

function compareIds(a: Found, b: Found): number {
  const aStart = a.table.idAt(a.slot);
  const bStart = b.table.idAt(b.slot);
  const aLength = a.table.idBytes(a.slot);
  const bLength = b.table.idBytes(b.slot);
  for (let at = 0; at < aLength && at < bLength; at++) {
    const difference = a.table.bytes[aStart + at] - b.table.bytes[bStart + at];
    if (difference !== 0) return difference;
  }
  return aLength - bLength;
}

/** Keeps the entities whose ids come first, without sorting all that are offered. */
class FirstIds {
  private kept: Found[] = [];
  /** No id after this one can be among the first. */
  private last?: Found;

  constructor(private readonly count: number) {}

  offer(found: Found): void {
    if (this.last && compareIds(found, this.last) > 0) return;
    if (this.kept.push(found) >= 2 * this.count) this.last = this.list()[this.count - 1];
  }

  list(): Found[] {
    return (this.kept = this.kept.sort(compareIds).slice(0, this.count));
  }
}
