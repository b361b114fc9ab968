// How long a change takes to reach many open maps of the fleet, from one server.
import { pathOf, rangeInView, type TileRange, tilesIn } from '../src/apps/live/tile-range.js';
import { TILES } from '../src/core/pyramid/grid.js';
import type { Services } from '../src/model/ports/services.js';
import { TileEventFeed } from '../src/model/topics/tile-events.js';
import { entryOf, range, sum } from '../src/support/arrays.js';
import { sleep } from '../src/support/retry.js';
import { centreOf, FLEET_LAYER } from './fleet-records.js';
import { Load } from './load.js';
import { tiletide } from './processes.js';
import { check, figure, percentile, printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';
import { Viewer } from './viewer.js';

const RATE = 4000;
const SECONDS = { warmUp: 20, measured: 60, drain: 8 };
const VIEWERS = [200, 1000];
const CITIES = 10;
const ZOOMS = [5, 8, 10, 12, 14];
/** A window of 1400 by 700 pixels, in tiles of 512. */
const WINDOW = { across: 1400 / 512, down: 700 / 512 };

interface Change {
  slice: string;
  version: number;
  at: number;
}

function viewOf(city: number, zoom: number): TileRange {
  const [across, down] = TILES.binsAt(...centreOf(city), zoom);
  const [west, north] = TILES.positionAt(across - WINDOW.across / 2, down - WINDOW.down / 2, zoom);
  const [east, south] = TILES.positionAt(across + WINDOW.across / 2, down + WINDOW.down / 2, zoom);
  const view = rangeInView({ bounds: [west, south, east, north], zoom }, [zoom]);
  if (!view) throw new Error(`city ${city} has no tiles on level ${zoom}`);
  return view;
}

/** Notes when each change of some tiles is in the topic of events, so that time spent in the server counts too. */
async function noteChanges(
  services: Services,
  changes: Map<string, Change[]>,
  signal: AbortSignal,
): Promise<void> {
  const feed = await TileEventFeed.open(services);
  while (!signal.aborted) {
    const { events } = await feed.next(200);
    const at = performance.now();
    for (const event of events)
      if (event.slice !== null)
        changes.get(pathOf(event))?.push({ slice: event.slice, version: event.version, at });
  }
  feed.close();
}

async function measure(setting: Setting, viewerCount: number): Promise<number[]> {
  const { options, services } = await setting.cluster();
  const load = new Load(services, RATE, []);
  const { name, file } = setting.layer({
    ...FLEET_LAYER,
    source: { topic: await load.createTopic('fleet', 'json') },
  });
  const worker = tiletide(['run', file], options);
  await worker.prints(/reading/);
  const server = tiletide(['serve', '--port', '0'], options);
  const layer = new URL(`${(await server.prints(/http\S+/))[0]}/layers/${name}`);
  const views = range(CITIES).flatMap((city) => ZOOMS.map((zoom) => viewOf(city, zoom)));
  const changes = new Map(views.flatMap(tilesIn).map((tile): [string, Change[]] => [pathOf(tile), []]));
  const over = new AbortController();
  const noting = noteChanges(services, changes, over.signal);

  const delays: number[] = [];
  let from = Infinity;
  const isTimed = ({ at }: Change): boolean => at >= from && at < from + SECONDS.measured * 1000;
  const viewers = range(viewerCount).map((number) => {
    const passed = new Map<string, number>();
    return new Viewer(layer, views[number % views.length], (shown) => {
      for (const [path, { versions, resetAt }] of shown) {
        const all = changes.get(path) ?? [];
        const end =
          all.findLastIndex(
            ({ slice, version, at }) => at < resetAt || version <= (versions.get(slice) ?? 0),
          ) + 1;
        for (const change of all.slice(
          entryOf(passed, path, () => 0),
          end,
        ))
          if (isTimed(change)) delays.push(performance.now() - change.at);
        passed.set(path, Math.max(end, passed.get(path) ?? 0));
      }
    });
  });
  while (!viewers.every(({ hasPainted }) => hasPainted)) await sleep(100);
  from = performance.now() + SECONDS.warmUp * 1000;
  const unwatched = { announced: () => sleep(200).then(() => []), totalOf: () => Promise.resolve(0) };
  const loading = load.run(unwatched, 0, SECONDS.warmUp + SECONDS.measured);
  await sleep(SECONDS.warmUp * 1000);
  const requestsOf = (): number => sum(viewers.map(({ requests }) => requests));
  const before = { ...server.sample(), requests: requestsOf() };
  await loading;
  const after = { ...server.sample(), requests: requestsOf() };

  const timedIn = (view: TileRange): number =>
    sum(tilesIn(view).map((tile) => changes.get(pathOf(tile))?.filter(isTimed).length ?? 0));
  const owed = (): number => sum(range(viewerCount).map((number) => timedIn(views[number % views.length])));
  for (let second = 0; second < SECONDS.drain && (second === 0 || delays.length < owed()); second++)
    await sleep(1000);
  for (const viewer of viewers) viewer.close();
  over.abort();
  await Promise.all([noting, worker.stop(), server.stop()]);
  // A viewer may get a picture before this process has read its last event, which then goes untimed.
  check('nearly every change was timed', delays.length > 0.99 * owed(), true);
  return [
    ...[0.5, 0.99].map((share) => percentile(delays, share)),
    (after.requests - before.requests) / SECONDS.measured,
    (100 * (after.cpuSeconds - before.cpuSeconds)) / SECONDS.measured,
    before.peakMiB,
    after.peakMiB,
  ];
}

export async function viewers(setting: Setting): Promise<void> {
  const rows: string[][] = [];
  for (const count of VIEWERS) {
    const runs = await repeat(setting.runs, () => measure(setting, count));
    rows.push([figure(count), ...runs[0].map((_, column) => spread(runs.map((run) => run[column])))]);
  }
  printTable(
    `From an event in the topic to its picture, on ${CITIES * ZOOMS.length} views of the fleet`,
    [
      'Viewers',
      'Median ms',
      'p99 ms',
      'Requests a second',
      "Server's % of a core",
      'Peak MiB when warm',
      'Peak MiB at the end',
    ],
    rows,
  );
}
