// A derived layer stores no tiles, so the extremes of its levels are computed when they are asked for.
import { UsageError } from '../../support/errors.js';
import type { LayerReader } from '../query/layer-reader.js';
import { SpreadFinder } from '../query/spreads.js';
import type { LayerStatus, LevelStatus } from '../query/status.js';

/** No further level is begun after this time, since a surface may take seconds for each. */
const BUDGET_MS = 2000;

async function extremesOn(
  reader: LayerReader,
  z: number,
  finder: SpreadFinder,
): Promise<Partial<LevelStatus>> {
  const view = reader.at(undefined);
  const { outputs, defaultOutput } = reader.shape.aggregate;
  try {
    const spreads = new Map(Object.entries((await finder.of(reader, view, z)) ?? {}));
    const extremes = Object.fromEntries(
      outputs.map(({ name }) => [
        name,
        { min: spreads.get(name)?.min ?? null, max: spreads.get(name)?.max ?? null },
      ]),
    );
    const computedFrom = (await finder.takesAll(reader, view, z)) ? 'all' : 'sample';
    return { ...extremes[defaultOutput], outputs: extremes, computedFrom };
  } catch (error) {
    if (error instanceof UsageError) return {};
    throw error;
  }
}

/** Fills in the extremes of a derived layer's status, from its coarsest level down. */
export async function withExtremes<Status extends LayerStatus>(
  status: Status,
  reader: LayerReader,
  finder = new SpreadFinder(),
): Promise<Status> {
  const deadline = performance.now() + BUDGET_MS;
  const levels: LayerStatus['levels'] = {};
  for (const [z, level] of Object.entries(status.levels)) {
    const extremes = performance.now() < deadline && (await extremesOn(reader, Number(z), finder));
    levels[z] = { ...level, computedFrom: 'none', ...extremes };
  }
  return { ...status, levels };
}
