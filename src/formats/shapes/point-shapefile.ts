// Streams a shapefile of points as GeoJSON features.
import { toLonLat } from '../../core/crs/crs.js';
import { messageOf } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { ByteCursor } from '../files/byte-cursor.js';
import { type Bytes, peek } from '../files/peek.js';
import type { Source } from '../files/source.js';
import { WrittenRecords } from '../files/written-records.js';
import { MAX_RECORD_BYTES } from '../records/limits.js';
import type { RecordColumns } from '../records/record-columns.js';
import { guessWarning } from './dbase.js';
import { DbaseRows } from './dbase-rows.js';
import { isWgs84, projectionName } from './placed-shapes.js';
import { checkHoldsPoints, HEADER_BYTES, pointsOf, RECORD_HEADER_BYTES } from './shapefile.js';

const SIDE_FILE_BYTES = 2 ** 16;
const CUT_SHORT = 'its .shp file is cut short';

async function textBeside(source: Source, ending: string): Promise<string | undefined> {
  const file = await source.beside?.(ending);
  if (!file) return undefined;
  if (file.size > SIDE_FILE_BYTES) throw new Error(`its .${ending} file is over ${SIDE_FILE_BYTES} bytes`);
  const [bytes] = await peek(file.open(), () => false);
  return bytes.toString().trim() || undefined;
}

function projectionOf(prj: string | undefined): (x: number, y: number) => number[] {
  try {
    return prj === undefined || isWgs84(prj) ? (x, y) => [x, y] : toLonLat(prj);
  } catch (error) {
    throw new Error(
      `its projection ${projectionName(prj ?? '')} is unknown: ${messageOf(error)}; convert it with: ogr2ogr -t_srs EPSG:4326 points.shp FILE`,
      { cause: error },
    );
  }
}

/** Yields the points of each record of a `.shp` file. */
async function* shapesIn(shp: ByteCursor): AsyncGenerator<number[][]> {
  if (!(await shp.fill(HEADER_BYTES))) throw new Error(CUT_SHORT);
  const header = shp.take(HEADER_BYTES);
  const end = 2 * header.readUInt32BE(24);
  checkHoldsPoints(header.readInt32LE(32));
  for (let number = 1; shp.offset < end; number++) {
    if (!(await shp.fill(RECORD_HEADER_BYTES))) throw new Error(CUT_SHORT);
    const size = 2 * shp.take(RECORD_HEADER_BYTES).readUInt32BE(4);
    try {
      if (shp.offset + size > end) throw new RangeError();
      if (size > MAX_RECORD_BYTES)
        throw new Error(`record ${number} is over ${MAX_RECORD_BYTES / 2 ** 20} MiB`);
      if (!(await shp.fill(size))) throw new Error(CUT_SHORT);
      yield pointsOf(shp.take(size));
    } catch (error) {
      throw error instanceof RangeError ? new Error(`record ${number} of its .shp file is damaged`) : error;
    }
  }
}

/**
 * Streams a feature for each point, so a MultiPoint gives several with the same properties. A record without a place
 * has a null geometry. A feature's position is the number of its record, from 1.
 */
export async function* readPointShapefile(
  source: Source,
  bytes: Bytes,
  logger: Logger,
): AsyncGenerator<RecordColumns> {
  const shp = new ByteCursor(bytes);
  let table: DbaseRows | undefined;
  try {
    const project = projectionOf(await textBeside(source, 'prj'));
    const codePage = await textBeside(source, 'cpg');
    const dbf = await source.beside?.('dbf');
    if (!dbf) logger.warn(`${source.name} has no .dbf file beside it, so its points have no properties`);
    table = dbf && (await DbaseRows.open(dbf.open(), codePage, () => logger.warn(guessWarning(source.name))));
    const geometryOf = ([x, y, ...height]: number[]): string => {
      const place = project(x, y);
      if (!Number.isFinite(place[0] + place[1])) return 'null';
      return `{"type":"Point","coordinates":${JSON.stringify([place[0], place[1], ...height])}}`;
    };

    const records = new WrittenRecords();
    let count = 0;
    for await (const points of shapesIn(shp)) {
      if (++count > (table?.count ?? Infinity)) continue;
      const row = table ? await table.next() : {};
      if (!row) continue;
      const properties = JSON.stringify(row);
      for (const point of points.length > 0 ? points : [undefined]) {
        const geometry = point ? geometryOf(point) : 'null';
        records.add(`{"type":"Feature","geometry":${geometry},"properties":${properties}}`, count);
        if (records.isFull) yield records.take();
      }
    }
    if (table && table.count !== count)
      throw new Error(`its .shp file has ${count} records, and its .dbf file ${table.count}`);
    // An archive verifies a member's checksum only at its end.
    await shp.skipTo(Infinity);
    await table?.finish();
    yield records.take();
  } finally {
    await Promise.all([shp.close(), table?.close()]);
  }
}
