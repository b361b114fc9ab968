// The actions that the commands run once their arguments are parsed.
import type { JobOptions } from '../../commands/aperture/job.js';
import type { ImportOptions } from '../../commands/import/import-options.js';
import type { PublishOptions } from '../../commands/publish/publish.js';
import { describeRejects, totalRecords } from '../../formats/records/tally.js';
import { formatLevels } from '../../model/layer/levels.js';
import { isJobFile } from '../../model/layer/names.js';
import type { Role } from '../../model/state/role.js';
import { type LayerStatus, tallyOfStatus } from '../../read/query/status.js';
import { entryOf } from '../../support/arrays.js';
import { formatCount } from '../../support/counts.js';
import { TiletideError, UsageError } from '../../support/errors.js';
import type { Progress } from '../../support/task.js';
import { misplacementHint } from '../../write/binning/refusals.js';
import type { Context, WorkerFlags } from './context.js';
import { logSizeLine } from './operation-text.js';
import { type ServerFlags, whileServing } from './serving.js';
import { layerReport, layersTable, outcomeLine } from './status-text.js';
import { print, printJson, ProgressLine, terminal } from './terminal.js';

export async function add({ tiletide }: Context, layer: string, flags: WorkerFlags): Promise<void> {
  const { name, definition, generation } = await tiletide.add(layer, flags);
  const origin =
    definition.derive === undefined
      ? `follows the topic ${definition.source.topic}`
      : `is derived on the levels ${formatLevels(definition.levels)}`;
  print(`${name}: ${origin}, as generation ${generation}`);
}

export async function build(
  { tiletide, signal }: Context,
  layer: string,
  files: string[],
  flags: JobOptions & { cache?: number; idMemory?: number; threads?: number },
): Promise<void> {
  let progress = new ProgressLine('building', 'records');
  const options = {
    ...flags,
    signal,
    cacheBytes: flags.cache,
    idMemoryBytes: flags.idMemory,
    onProgress: (now: Progress): void => progress.onProgress(now),
  };
  const isJobs = [layer, ...files].every(isJobFile);
  if (!isJobs && files.some(isJobFile))
    throw new UsageError('expected either Aperture jobs, or one layer and its files');
  for await (const status of isJobs
    ? tiletide.buildJobs([layer, ...files], options)
    : [await tiletide.build(layer, files, options)]) {
    terminal.info(`built ${progress.timing(totalRecords(tallyOfStatus(status)))}`);
    print(outcomeLine(status));
    progress = new ProgressLine('building', 'records');
  }
}

export async function importLayer(
  { tiletide, signal }: Context,
  paths: string[],
  { name, ...flags }: ImportOptions & { name: string },
): Promise<void> {
  const { onProgress } = new ProgressLine('importing', 'tiles');
  print(outcomeLine(await tiletide.import(paths, name, { ...flags, signal, onProgress })));
}

export async function publish(
  { tiletide, signal }: Context,
  topic: string,
  files: string[],
  flags: PublishOptions,
): Promise<void> {
  const progress = new ProgressLine('publishing', 'records');
  let sent = 0;
  const { published, skipped, skippedByReason, columns } = await tiletide
    .publishFiles(topic, files, {
      ...flags,
      signal,
      onProgress: ({ done, fraction }) => progress.update((sent = done), fraction),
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
      defaults: flags.defaults,
      topic: flags.topic,
      partitions: flags.partitions,
      windowMs: flags.window,
      cacheBytes: flags.cache,
      idMemoryBytes: flags.idMemory,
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
    if (!(names.length === 0 ? status.streaming : names.includes(status.name))) continue;
    const hint = misplacementHint(status.definition, tallyOfStatus(status));
    if (hint) terminal.warn(`${status.name}: ${hint}`);
    print(outcomeLine(status));
  }
}

export async function status(
  { tiletide }: Context,
  name: string | undefined,
  { json }: { json?: boolean },
): Promise<void> {
  const result = name === undefined ? await tiletide.layers() : await tiletide.status(name);
  const size = await tiletide.logSize();
  const withSize = (layer: LayerStatus): LayerStatus & { topicBytes?: number } => ({
    ...layer,
    topicBytes: size?.topics.find(({ topic }) => layer.streaming && topic === layer.definition.source.topic)
      ?.bytes,
  });
  if (json) {
    printJson(Array.isArray(result) ? result.map(withSize) : withSize(result));
    return;
  }
  print(Array.isArray(result) ? layersTable(result) : layerReport(result));
  const sources = [result]
    .flat()
    .flatMap(({ streaming, definition }) => (streaming ? [definition.source.topic] : []));
  if (size && sources.length > 0) print(`\n${logSizeLine(size, sources)}`);
}

export { demo } from './demo.js';
export { exportLayer } from './export-action.js';
export * from './layer-actions.js';
export * from './operation-actions.js';
export { serve } from './serving.js';
export { summary } from './summary-action.js';
export { init } from './init-action.js';
