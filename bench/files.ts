import { rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { checkAgainstOurs, pythonPeer, resultOf, type Totals, totalsOf } from './peers.js';
import { type Finished, tiletide } from './processes.js';
import { figure, median, printTable, repeat, spread } from './report.js';
import { type Setting, uniqueName } from './setting.js';
import { csvFile } from './workloads.js';

export type Built = Finished & Totals & { bytes: number };

/** `build` of postal into a new embedded store, from the start of the process to its exit. */
export async function buildOnce(setting: Setting, points: number, deepest = 12): Promise<Built> {
  const { name, file } = setting.layer({ levels: `0-${deepest}` });
  const data = join(setting.folder, name);
  const finished = await tiletide(['build', file, await csvFile('postal', points)], { data }).finished;
  const built = {
    ...finished,
    ...(await totalsOf(name, points, { data })),
    bytes: statSync(join(data, 'store.db')).size,
  };
  rmSync(data, { recursive: true });
  return built;
}

export async function files(setting: Setting): Promise<void> {
  const { points, runs } = setting;
  const rows: string[][] = [];
  for (const [peer, script, deepest] of [
    ['DuckDB', 'duckdb_tiles.py', 12],
    ['Datashader', 'datashader_tiles.py', 5],
  ] as const) {
    const pairs = await repeat(runs, async (): Promise<[Built, Built]> => {
      const ours = await buildOnce(setting, points, deepest);
      const output = join(setting.folder, uniqueName('peer'));
      const theirs = await resultOf(pythonPeer(script, [await csvFile('postal', points), output]));
      checkAgainstOurs(peer, theirs, { tiles: ours.tiles, bins: ours.bins }, (deepest + 1) * points);
      return [ours, { ...theirs, bytes: statSync(output).size }];
    });
    const secondsOf = (side: number): number[] => pairs.map((pair) => pair[side].seconds);
    for (const [side, who] of ['Tiletide', peer].entries()) {
      const { bytes, bins } = pairs[0][side];
      const peak = median(pairs.map((pair) => pair[side].peakMiB));
      rows.push([
        `0-${deepest}`,
        who,
        spread(secondsOf(side)),
        figure(peak),
        figure(bytes / bins),
        figure(median(secondsOf(side)) / median(secondsOf(0))),
      ]);
    }
  }
  printTable(
    'Tiling postal from CSV',
    ['Levels', 'Who', 'Seconds', 'Peak MiB', 'Stored bytes a bin', 'Ratio'],
    rows,
  );
}
