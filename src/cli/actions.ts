// What each command does, once its arguments are parsed.
import { createWriteStream } from 'node:fs';
import { rename, rm, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { fileError } from '../files/byte-source.js';
import type { RecordFormat } from '../layer/definition.js';
import type { Role } from '../pipeline/role.js';
import type { Bounds } from '../pyramid/grid.js';
import { describeRejects } from '../records/tally.js';
import { entryOf } from '../support/arrays.js';
import { TiletideError } from '../support/errors.js';
import type { Tiletide } from '../tiletide.js';
import { type ServerFlags, whileServing } from './serving.js';
import { layerReport, layersTable, outcomeLine } from './status-text.js';
import { formatCount, print, printJson, ProgressLine, terminal } from './terminal.js';

export interface Context {
  tiletide: Tiletide;
  /** Fires on SIGINT and SIGTERM. */
  signal: AbortSignal;
}

export interface WorkerFlags {
  window?: number;
  cache?: number;
  partitions?: number;
}

export async function add(
  { tiletide }: Context,
  layer: string,
  flags: { partitions?: number },
): Promise<void> {
  const { name, definition, generation } = await tiletide.add(layer, flags);
  print(`${name}: follows the topic ${definition.source.topic}, as generation ${generation}`);
}

export async function build(
  { tiletide, signal }: Context,
  layer: string,
  files: string[],
  flags: { cache?: number; threads?: number },
): Promise<void> {
  const progress = new ProgressLine('building', 'records');
  const status = await tiletide.build(layer, files, {
    signal,
    cacheBytes: flags.cache,
    threads: flags.threads,
    onProgress: ({ records, fraction }) => progress.update(records, fraction),
  });
  terminal.info(`built ${progress.timing(status.accepted + status.rejected)}`);
  print(outcomeLine(status));
}

export async function publish(
  { tiletide, signal }: Context,
  topic: string,
  files: string[],
  flags: { as?: RecordFormat; rate?: number; partitions?: number; columns?: string[] },
): Promise<void> {
  const progress = new ProgressLine('publishing', 'records');
  let sent = 0;
  const { published, skipped, skippedByReason, columns } = await tiletide
    .publishFiles(topic, files, {
      ...flags,
      signal,
      onProgress: ({ records, fraction }) => {
        progress.update((sent = records), fraction);
      },
    })
    .catch((error: unknown) => {
      if (sent > 0)
        terminal.warn(`at least ${formatCount(sent)} records were published, and stay in the topic`);
      throw error;
    });
  const reasons = describeRejects({ accepted: published, rejected: skippedByReason });
  if (published === 0)
    throw new TiletideError(
      `${skipped > 0 ? `every record was skipped (${reasons})` : 'the input holds no records'}, so nothing was published`,
    );
  terminal.info(`published ${progress.timing(published)}`);
  if (columns) terminal.info(`a layer reads these rows with source.columns: ${JSON.stringify(columns)}`);
  print(
    `${topic}: ${formatCount(published)} published${skipped > 0 ? `, ${formatCount(skipped)} skipped (${reasons})` : ''}`,
  );
}

export async function run(
  context: Context,
  layers: string[],
  flags: WorkerFlags & ServerFlags & { untilCaughtUp?: boolean; role?: Role[]; metricsPort?: number },
): Promise<void> {
  const { tiletide, signal } = context;
  const lines = new Map<string, ProgressLine>();
  const work = (): Promise<string[]> =>
    tiletide.run(layers, {
      signal,
      untilCaughtUp: flags.untilCaughtUp,
      roles: flags.role,
      partitions: flags.partitions,
      windowMs: flags.window,
      cacheBytes: flags.cache,
      onProgress: ({ layer, records, waiting }) =>
        entryOf(lines, layer, () => new ProgressLine(layer, 'records')).update(
          records,
          `${formatCount(waiting)} waiting`,
        ),
    });
  if (flags.metricsPort !== undefined)
    print(`Metrics on ${(await tiletide.serveMetrics({ ...flags, port: flags.metricsPort })).url}/metrics`);
  const names = await (flags.port === undefined ? work() : whileServing(context, flags, work));
  if (signal.aborted) return;
  for (const status of await tiletide.layers()) {
    if (names.length === 0 ? status.streaming : names.includes(status.name)) print(outcomeLine(status));
  }
}

export async function status(
  { tiletide }: Context,
  name: string | undefined,
  { json }: { json?: boolean },
): Promise<void> {
  const result = name === undefined ? await tiletide.layers() : await tiletide.status(name);
  if (json) printJson(result);
  else print(Array.isArray(result) ? layersTable(result) : layerReport(result));
}

export async function exportLayer(
  { tiletide, signal }: Context,
  name: string,
  flags: { out?: string; levels?: number[]; bbox?: Bounds },
): Promise<void> {
  const progress = new ProgressLine('exporting', 'bins');
  const toTerminal = flags.out === undefined && process.stdout.isTTY;
  const text = tiletide.exportCsv(name, {
    ...flags,
    onProgress: toTerminal ? undefined : ({ bins, fraction }): void => progress.update(bins, fraction),
  });
  if (flags.out === undefined || flags.out === '-')
    await pipeline(text, process.stdout, { end: false, signal });
  else await writeWhole(flags.out, text, signal);
}

/** Leaves no half-written file under the final name. */
async function writeWhole(path: string, text: AsyncIterable<string>, signal: AbortSignal): Promise<void> {
  const isDevice = await stat(path).then(
    (entry) => !entry.isFile(),
    () => false,
  );
  const draft = isDevice ? path : `${path}.${process.pid}.part`;
  try {
    await pipeline(text, createWriteStream(draft), { signal });
    if (!isDevice) await rename(draft, path);
  } catch (error) {
    if (!isDevice) await rm(draft, { force: true });
    throw (error as NodeJS.ErrnoException).syscall ? fileError(path, error) : error;
  }
}

export { demo } from './demo.js';
export * from './layer-actions.js';
export { serve } from './serving.js';
