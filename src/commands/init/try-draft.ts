// Runs a draft on its own sample, through the stages that read, filter and place a layer's records.
import { parse } from 'yaml';
import type { Bounds } from '../../core/pyramid/grid.js';
import type { Outcome, Rejection } from '../../formats/fields/rejection.js';
import { NEWEST_RULES } from '../../formats/records/reading-rules.js';
import type { SchemaId } from '../../formats/records/schema-registry.js';
import { isFitted, type Layer } from '../../model/layer/definition.js';
import { checkLayer } from '../../model/layer/layer-file.js';
import { tilingShapeOf } from '../../model/layer/shape.js';
import type { Services } from '../../model/ports/services.js';
import { fileSource, topicSource } from '../../write/binning/readers.js';
import { RecordPlacer } from '../../write/binning/record-placer.js';
import { outOfBounds } from '../../write/binning/refusals.js';
import { type LonLat, median, nearestCity, type NearestCity } from './cities.js';
import type { Messages } from './messages.js';
import { SAMPLED_RECORDS } from './sample.js';

export interface DraftTrial {
  accepted: number;
  filtered: number;
  rejected: number;
  firstReject?: Rejection;
  /** The box around the accepted points, as `[minX, minY, maxX, maxY]`. */
  extent?: Bounds;
  /** The large city that is nearest to the most central point, if the layer is on the world map. */
  nearestCity?: NearestCity;
}

/** Makes a function that rejects a point off the layer's map. Bounds that are yet to be fitted take in every point. */
function boundsCheck(layer: Layer): (point: LonLat) => Rejection | undefined {
  if (!isFitted(layer)) return () => undefined;
  const { grid } = tilingShapeOf(layer.definition);
  const [minX, minY, maxX, maxY] = grid.bounds;
  return ({ x, y }) =>
    x < minX || y < minY || x > maxX || y > maxY ? outOfBounds(layer.definition, grid, x, y) : undefined;
}

/** Yields each record's points, or why it has none. */
async function* outcomesOf(
  services: Services,
  layer: Layer,
  { chunks, source: { topic } }: Messages,
): AsyncGenerator<LonLat[] | NonNullable<Outcome>> {
  const { name, definition } = layer;
  const placer = new RecordPlacer(definition);
  const check = boundsCheck(layer);
  const unknownSchemas = new Set<SchemaId>();
  const ofTopic =
    topic === undefined ? undefined : topicSource(services, { layer: name, definition, rules: NEWEST_RULES });
  for (const chunk of chunks) {
    const source = ofTopic ?? fileSource(definition, chunk);
    await source.prepare(chunk.records, unknownSchemas);
    for (const { outcomes, length, records, first } of placer.placeAll(source, chunk.records))
      for (let row = 0; row < length; row++) {
        const outcome = outcomes[row];
        if (outcome !== undefined) {
          yield typeof outcome === 'string' ? outcome : source.explain(outcome, records, first + row);
          continue;
        }
        const { xs, ys, starts, ends } = placer.places;
        const points = Array.from(xs.subarray(starts[row], ends[row]), (x, at) => ({
          x,
          y: ys[starts[row] + at],
        }));
        yield points.map(check).find((refusal) => refusal !== undefined) ?? points;
      }
  }
}

function extentOf(points: LonLat[]): Bounds {
  return points.reduce<Bounds>(
    ([minX, minY, maxX, maxY], { x, y }) => [
      Math.min(minX, x),
      Math.min(minY, y),
      Math.max(maxX, x),
      Math.max(maxY, y),
    ],
    [Infinity, Infinity, -Infinity, -Infinity],
  );
}

/** Picks a real point, since the middle of points on two continents lies in the sea. */
function mostCentral(points: LonLat[]): LonLat {
  const middleX = median(points.map(({ x }) => x));
  const middleY = median(points.map(({ y }) => y));
  const offset = ({ x, y }: LonLat): number => Math.hypot(x - middleX, y - middleY);
  return points.reduce((best, point) => (offset(point) < offset(best) ? point : best));
}

/** Throws a `UsageError` if the draft is not a sound layer. Its paths count from `folder`. */
export async function tryDraft(
  services: Services,
  text: string,
  folder: string,
  messages: Messages,
): Promise<DraftTrial> {
  const layer = await checkLayer(parse(text), folder, () => 'the draft');
  const trial: DraftTrial = { accepted: 0, filtered: 0, rejected: 0 };
  const accepted: LonLat[][] = [];
  for await (const outcome of outcomesOf(services, layer, messages)) {
    if (typeof outcome === 'string') trial.filtered++;
    else if (Array.isArray(outcome)) trial.accepted = accepted.push(outcome);
    else {
      trial.rejected++;
      trial.firstReject ??= outcome;
    }
    if (trial.accepted + trial.filtered + trial.rejected === SAMPLED_RECORDS) break;
  }
  const points = accepted.flat();
  if (points.length === 0) return trial;
  trial.extent = extentOf(points);
  if (layer.definition.projection.type !== 'linear') trial.nearestCity = nearestCity(mostCentral(points));
  return trial;
}
