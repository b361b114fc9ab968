// Finds where a layer has put its points, to about a metre.
import { CAUGHT_UP, exportedRows, fileWith, open, recordingLogger } from './helpers.js';

const LEVEL = 22;
const BINS_AROUND = 2 ** LEVEL * 256;
const rounded = (degrees) => Number(degrees.toFixed(5)) + 0;

export const DEEPEST = { levels: LEVEL };

/** Lists `[lon, lat, ...outputs]` for each bin of a layer on the deepest level, from west to east. */
export async function placesIn(tiletide, name, options) {
  const rows = await exportedRows(tiletide, name, options);
  return rows
    .map(([, x, y, column, row, ...outputs]) => [
      rounded(((x * 256 + column + 0.5) / BINS_AROUND) * 360 - 180),
      rounded(
        (Math.atan(Math.sinh(Math.PI * (1 - (2 * (y * 256 + row + 0.5)) / BINS_AROUND))) * 180) / Math.PI,
      ),
      ...outputs,
    ])
    .sort((a, b) => a[0] - b[0]);
}

/** Builds a layer from one file. */
export async function built(keys, name, contents) {
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  const status = await tiletide.build({ name: 'p', ...DEEPEST, ...keys }, [fileWith(name, contents)]);
  return { status, places: await placesIn(tiletide, 'p'), warnings: logger.lines, tiletide };
}

/** Runs a layer over messages of JSON in the embedded log. */
export async function streamed(keys, messages) {
  const logger = recordingLogger();
  const tiletide = await open({ logger });
  const lines = messages.map((message) => (typeof message === 'string' ? message : JSON.stringify(message)));
  await tiletide.publishFiles('p', [fileWith('p.txt', lines.join('\n'))], { as: 'text', partitions: 1 });
  await tiletide.run([{ name: 'p', ...DEEPEST, ...keys }], CAUGHT_UP);
  const status = await tiletide.status('p');
  const places = status.accepted > 0 ? await placesIn(tiletide, 'p') : [];
  return {
    status,
    places,
    rejects: await tiletide.rejects('p', { limit: 1000 }),
    warnings: logger.lines,
    tiletide,
  };
}
