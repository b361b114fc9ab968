// The actions of the commands that replay, check and manage layers.
import type { PruneOptions } from '../../commands/admin/manage-layers.js';
import type { RebuildOptions } from '../../commands/replay/rebuild.js';
import { formatCount } from '../../support/counts.js';
import { TiletideError } from '../../support/errors.js';
import { Tiletide } from '../library/tiletide.js';
import type { Context, WorkerFlags } from './context.js';
import { targetSettings } from './settings.js';
import { generationsTable, outcomeLine, rejectsText, verificationReport } from './status-text.js';
import { print, printJson, ProgressLine, terminal } from './terminal.js';

export async function rebuild(
  { tiletide, signal }: Context,
  layer: string,
  {
    cache,
    idMemory,
    ...flags
  }: WorkerFlags & Pick<RebuildOptions, 'allowMissingHistory' | 'fromTime' | 'fromOffsets'>,
): Promise<void> {
  const progress = new ProgressLine('rebuilding', 'records');
  const status = await tiletide.rebuild(layer, {
    ...flags,
    signal,
    cacheBytes: cache,
    idMemoryBytes: idMemory,
    onProgress: progress.onProgress,
  });
  print(outcomeLine(status));
  if (status.previous)
    terminal.info(
      `generation ${status.previous} is kept for \`tiletide layers rollback\` until \`tiletide layers prune\``,
    );
}

export async function verify(
  { tiletide, signal }: Context,
  name: string,
  { json, cache, idMemory }: WorkerFlags & { json?: boolean },
): Promise<void> {
  const progress = new ProgressLine('verifying', 'records');
  const result = await tiletide.verify(name, {
    signal,
    cacheBytes: cache,
    idMemoryBytes: idMemory,
    onProgress: progress.onProgress,
  });
  if (json) printJson(result);
  else print(verificationReport(result));
  if (!result.ok)
    throw new TiletideError(`${name} differs from its topic; \`tiletide rebuild ${name}\` makes it anew`);
}

export async function rejects(
  { tiletide, signal }: Context,
  name: string | undefined,
  { json, limit }: { json?: boolean; limit?: number },
): Promise<void> {
  const found = await tiletide.rejects(name, { limit, signal });
  if (json) printJson(found.map((reject) => ({ ...reject, bytes: reject.bytes.toString('base64') })));
  else print(rejectsText(found));
}

export async function listLayers({ tiletide }: Context, { json }: { json?: boolean }): Promise<void> {
  const entries = await tiletide.catalog();
  if (json) printJson(entries);
  else print(generationsTable(entries));
}

export async function copyLayer(
  { tiletide, signal }: Context,
  name: string,
  newName: string,
  flags: Record<string, string>,
): Promise<void> {
  const settings = await targetSettings(flags);
  const to = settings && (await Tiletide.open({ ...settings, logger: terminal }));
  const { onProgress } = new ProgressLine('copying', 'tiles');
  print(
    outcomeLine(await tiletide.copy(name, newName, { to, signal, onProgress }).finally(() => to?.close())),
  );
}

export async function renameLayer({ tiletide }: Context, name: string, newName: string): Promise<void> {
  const { streaming } = await tiletide.rename(name, newName);
  print(`${name}: renamed to ${newName}`);
  if (streaming)
    terminal.info(`workers that were started for ${name} alone have to be started again for ${newName}`);
}

export async function deleteLayer({ tiletide }: Context, name: string): Promise<void> {
  await tiletide.delete(name);
  print(`${name}: deleted`);
}

export async function rollBack({ tiletide }: Context, name: string): Promise<void> {
  const { generation, lag } = await tiletide.rollBack(name);
  print(
    `${name}: serving generation ${generation}${lag ? `, which has ${formatCount(lag)} offsets to catch up` : ''}`,
  );
}

export async function prune(
  { tiletide }: Context,
  name: string | undefined,
  flags: PruneOptions,
): Promise<void> {
  const ids = await tiletide.prune(name, flags);
  print(ids.length > 0 ? ids.map((id) => `pruned generation ${id}`).join('\n') : 'No generation to prune.');
}
