// How long a heavy request takes, and how long it makes the server's other requests wait.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { range } from '../src/support/arrays.js';
import { sleep } from '../src/support/retry.js';
import { tiletide } from './processes.js';
import { check, printTable, repeat, spread } from './report.js';
import type { Setting } from './setting.js';
import { pointsOf } from './workloads.js';

const POINTS = 300_000;

const rounded = (degrees: number): number => Number(degrees.toFixed(5));

/** Round the contiguous United States. */
function oval(corners: number): number[][] {
  return range(corners + 1).map((step) => {
    const angle = (2 * Math.PI * (step % corners)) / corners;
    return [rounded(-96 + 30 * Math.cos(angle)), rounded(38 + 13 * Math.sin(angle))];
  });
}

function squares(count: number): number[][][][] {
  const next = pointsOf('postal');
  return range(count).map(() => {
    const [x, y] = next();
    const corners = [
      [0, 0],
      [1, 0],
      [1, 1],
      [0, 1],
      [0, 0],
    ];
    return [corners.map(([right, up]) => [rounded(x + right / 100), rounded(y + up / 100)])];
  });
}

async function timeBesideProbes(
  url: string,
  path: string,
  body?: string,
): Promise<{ seconds: number; waitMs: number }> {
  const started = performance.now();
  const over = new AbortController();
  const answered = fetch(url + path, { method: body ? 'POST' : 'GET', body })
    .then(async (response) => {
      await response.arrayBuffer();
      check(`the status of ${path}`, response.status, 200);
    })
    .finally(() => over.abort());
  let waitMs = 0;
  while (!over.signal.aborted) {
    const asked = performance.now();
    await (await fetch(`${url}/healthz`)).arrayBuffer();
    waitMs = Math.max(waitMs, performance.now() - asked);
    await sleep(10, over.signal);
  }
  await answered;
  return { seconds: (performance.now() - started) / 1000, waitMs };
}

/** With `--against`, it measures that checkout. */
export async function holdUps(setting: Setting): Promise<void> {
  const options = { data: join(setting.folder, 'hold-ups') };
  const file = join(setting.folder, 'hold-ups.csv');
  const next = pointsOf('postal');
  writeFileSync(
    file,
    `lon,lat\n${range(POINTS)
      .map(() => next().join())
      .join('\n')}`,
  );
  const grid = setting.layer({ levels: '0-14' });
  const cells = setting.layer({ levels: undefined, zones: { h3: 8 } });
  for (const layer of [grid, cells])
    await tiletide(['build', layer.file, file], options, setting.against).finished;

  const summary = `/layers/${grid.name}/summary`;
  const requests: Record<string, [path: string, body?: string]> = {
    'A summary over a polygon of 200,000 vertices': [
      summary,
      JSON.stringify({ type: 'Polygon', coordinates: [oval(200_000)] }),
    ],
    'A summary over 50,000 polygons': [
      summary,
      JSON.stringify({ type: 'MultiPolygon', coordinates: squares(50_000) }),
    ],
    'All the H3 cells as GeoJSON': [`/layers/${cells.name}/zones`],
    'All of them in one picture': [`/layers/${cells.name}/tiles/0/0/0.png`],
    'Publishing 500,000 records': ['/topics/points', '{"x":1,"y":2}\n'.repeat(500_000)],
  };
  const rows: string[][] = [];
  for (const [name, [path, body]] of Object.entries(requests)) {
    // Each run has a new server, whose caches are empty.
    const runs = await repeat(setting.runs, async () => {
      const server = tiletide(['serve', '--port', '0'], options, setting.against);
      const [url] = await server.prints(/http:\/\/[\d.]+:\d+/);
      return timeBesideProbes(url, path, body).finally(() => server.stop());
    });
    rows.push([name, spread(runs.map(({ seconds }) => seconds)), spread(runs.map(({ waitMs }) => waitMs))]);
  }
  printTable('Heavy requests', ['Request', 'Seconds', 'The longest wait of /healthz, ms'], rows);
}
