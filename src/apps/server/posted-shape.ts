// Parses the GeoJSON body of a request. A large body is parsed on another thread, whose entry point is this file.
import type { Plane, Polygon, Position, Shape } from '../../core/geometry/shape.js';
import { parseGeoJson } from '../../formats/shapes/geojson.js';
import { shapeOfGeoJson } from '../../formats/shapes/zone-file.js';
import { splitByWeight, sum } from '../../support/arrays.js';
import { messageOf, UsageError } from '../../support/errors.js';
import { Pacer } from '../../support/pacer.js';
import { runInThread } from '../../support/thread-pool.js';

/** Parsing a body of this size takes about as long as a round trip to another thread. */
const LARGE_BYTES = 256 * 1024;
const POSITIONS_PER_PIECE = 10_000;

interface Posted {
  body: Uint8Array;
  plane: Plane | undefined;
}

/**
 * The result of parsing. The shape comes in pieces of JSON, because receiving it whole from a thread would block the
 * server for as long as parsing it does.
 */
type Parsed = { polygons: string[]; lines: string[]; warnings: string[] } | { refusal: string };

export async function readPostedShape(posted: Posted): Promise<{ shape: Shape; warnings: string[] }> {
  const parsed =
    posted.body.length < LARGE_BYTES
      ? parse(posted)
      : ((await runInThread('apps/server/posted-shape', posted)) as Parsed);
  if ('refusal' in parsed) throw new UsageError(parsed.refusal);
  const pacer = new Pacer();
  const joined = async <T>(pieces: string[]): Promise<T[]> =>
    (await pacer.map(pieces, (piece) => JSON.parse(piece) as T[])).flat();
  const shape = {
    polygons: await joined<Polygon>(parsed.polygons),
    lines: await joined<Position[]>(parsed.lines),
  };
  return { shape, warnings: parsed.warnings };
}

export default function parse({ body, plane }: Posted): Parsed {
  const warnings: string[] = [];
  try {
    const { polygons, lines } = shapeOfGeoJson(jsonOf(body), plane, {
      warn: (warning) => warnings.push(warning),
    });
    return {
      polygons: inPieces(polygons, (rings) => sum(rings.map(({ length }) => length))),
      lines: inPieces(lines, ({ length }) => length),
      warnings,
    };
  } catch (error) {
    // An error loses its class between threads.
    if (error instanceof UsageError) return { refusal: error.message };
    throw error;
  }
}

function inPieces<T>(parts: T[], positionsIn: (part: T) => number): string[] {
  return splitByWeight(parts, positionsIn, POSITIONS_PER_PIECE).map((some) => JSON.stringify(some));
}

/** Parses the body as JSON. `TextDecoder` drops a leading byte-order mark. */
function jsonOf(body: Uint8Array): unknown {
  try {
    return parseGeoJson(new TextDecoder().decode(body));
  } catch (error) {
    throw new UsageError(`the body: ${messageOf(error)}`);
  }
}
