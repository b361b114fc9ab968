// `npm run bench [-- PART... --points N --runs N --against CHECKOUT]` prints its results as Markdown.
import { cpus, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { againstFleetTiles, againstPoints } from './against.js';
import { analysis } from './analysis.js';
import { binning } from './binning.js';
import { catchUp, streams } from './catch-up.js';
import { dimensions, filteredTiles } from './dimensions.js';
import { entities, entitiesFreshness, entitiesTakeover } from './entities.js';
import { files } from './files.js';
import { fleet, fleetMemory, scattered } from './fleet.js';
import { fleetFreshness } from './fleet-freshness.js';
import { freshness, sustained } from './freshness.js';
import { holdUps } from './hold-ups.js';
import { bigImport } from './import.js';
import { focal, smoothing } from './rasters.js';
import { recovery } from './recovery.js';
import { growth, idle, workers } from './scale.js';
import { serving } from './serving.js';
import { Setting } from './setting.js';
import { slices } from './slices.js';
import { viewers } from './viewers.js';
import { zones } from './zones.js';

const PARTS = new Map(
  Object.entries({
    fleet,
    'fleet-freshness': fleetFreshness,
    'fleet-memory': fleetMemory,
    scattered,
    dimensions,
    'filtered-tiles': filteredTiles,
    entities,
    'entities-takeover': entitiesTakeover,
    'entities-freshness': entitiesFreshness,
    binning,
    files,
    serving,
    viewers,
    zones,
    slices,
    focal,
    smoothing,
    analysis,
    import: bigImport,
    'catch-up': catchUp,
    streams,
    workers,
    idle,
    freshness,
    sustained,
    growth,
    recovery,
    'hold-ups': holdUps,
    'fleet-tiles': againstFleetTiles,
    points: againstPoints,
  }),
);

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    points: { type: 'string', default: '10000000' },
    runs: { type: 'string', default: '3' },
    against: { type: 'string' },
  },
});
const points = Number(values.points);
const runs = Number(values.runs);
if (positionals.some((name) => !PARTS.has(name)) || !(points > 0 && points % 10_000 === 0 && runs >= 1)) {
  console.error(
    `Usage: npm run bench -- [${[...PARTS.keys()].join('|')}]... [--points MULTIPLE_OF_10000] [--runs N] [--against CHECKOUT]`,
  );
  process.exit(2);
}

const machine = `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`;
console.log(`${points.toLocaleString('en-US')} points; the median (least-most) of ${runs} runs; ${machine}`);
const setting = new Setting(points, runs, values.against);
for (const signal of ['SIGINT', 'SIGTERM'])
  process.once(signal, () => void setting.close().finally(() => process.exit(1)));
for (const name of positionals.length > 0 ? positionals : PARTS.keys()) {
  // A run is long, so one part that fails does not cost the others.
  await PARTS.get(name)?.(setting).catch((error: unknown) => {
    console.error(`The part ${name} failed:`, error);
    process.exitCode = 1;
  });
}
await setting.close();
// A part that failed may have left processes running, which end with this one.
process.exit();
