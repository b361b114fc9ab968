import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CONNECTIONS, requestsPerSecond } from './http-load.js';
import { nodePeer } from './peers.js';
import { tiletide } from './processes.js';
import { figure, median, printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';
import { csvFile } from './workloads.js';

const POINTS = 1_000_000;

/** Around New York. */
const TILE = '7/37/48.png';
/** The tiles of level 9 over the eastern United States, which are far more than the smallest cache holds. */
const SWEEP = { left: 112, top: 186, side: 28 };

export async function serving(setting: Setting): Promise<void> {
  const { name, file } = setting.layer();
  const data = join(setting.folder, name);
  await tiletide(['publish', name, await csvFile('postal', POINTS)], { data }).finished;
  await tiletide(['run', file, '--until-caught-up'], { data }).finished;
  const [warm, cold] = ['256MiB', '1MiB'].map((size) =>
    tiletide(['serve', '--port', '0', '--tile-cache', size], { data }),
  );
  const tile = `${(await warm.prints(/http\S+/))[0]}/layers/${name}/tiles/${TILE}`;
  const bytes = Buffer.from(await (await fetch(tile)).arrayBuffer());
  writeFileSync(join(data, 'tile.png'), bytes);
  const bare = nodePeer('bare-server.ts', [join(data, 'tile.png')]);
  const [bareUrl] = await bare.prints(/http\S+/);
  const [coldUrl] = await cold.prints(/http\S+/);

  let step = 0;
  const nextPath = (): string => {
    const { left, top, side } = SWEEP;
    step = (step + 1) % side ** 2;
    return `/layers/${name}/tiles/9/${left + (step % side)}/${top + Math.floor(step / side)}.png`;
  };
  const round = async (): Promise<number[]> => [
    await requestsPerSecond(bareUrl),
    await requestsPerSecond(tile),
    await requestsPerSecond(coldUrl, nextPath),
  ];
  await round();
  const rounds = await repeat(setting.runs, round);
  await Promise.all([warm, cold, bare].map((server) => server.stop()));

  const rates = (column: number): number[] => rounds.map((results) => results[column]);
  const rows = [
    `Bare node:http, ${bytes.length} bytes`,
    'Tiletide, the same PNG from its cache',
    'Tiletide, read and drawn for each request',
  ].map((who, column) => [
    who,
    spread(rates(column)),
    `${figure((100 * median(rates(column))) / median(rates(0)))}%`,
  ]);
  printTable(
    `Serving a live embedded layer to ${CONNECTIONS} connections`,
    ['Who', 'Tiles a second', 'Share of bare'],
    rows,
  );
}
