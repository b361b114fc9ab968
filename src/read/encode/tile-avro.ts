import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import avro from 'avsc';
import type { Tile } from './tile-json.js';

const SYNC_MARKER_BYTES = 16;

const BIN: avro.Schema = {
  type: 'record',
  name: 'Bin',
  fields: [
    { name: 'col', type: 'int' },
    { name: 'row', type: 'int' },
    { name: 'value', type: 'double' },
  ],
};

const TILE = avro.Type.forSchema({
  type: 'record',
  name: 'tiletide.Tile',
  fields: [
    ...['z', 'x', 'y', 'width', 'height'].map((name) => ({ name, type: 'int' })),
    { name: 'generation', type: 'string' },
    { name: 'version', type: 'long' },
    { name: 'bins', type: { type: 'array', items: BIN } },
  ],
});

/** Encodes an Avro container file with one record, which has the numbers of the JSON tile. */
export function encodeAvroTile(tile: Tile): Promise<Buffer> {
  // The marker is random by default, and one ETag must mean the same bytes.
  const syncMarker = createHash('sha256').update(tile.generation).digest().subarray(0, SYNC_MARKER_BYTES);
  const encoder = new avro.streams.BlockEncoder(TILE, { syncMarker });
  encoder.end({ ...tile, bins: tile.bins.map(([col, row, value]) => ({ col, row, value })) });
  return buffer(encoder);
}
