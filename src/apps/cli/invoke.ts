import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SERVERS } from '../library/connect.js';
import { Tiletide } from '../library/tiletide.js';
import * as actions from './actions.js';
import type { Context } from './context.js';
import { gatherSettings } from './settings.js';
import { terminal } from './terminal.js';

/** Connects, does a command's action, and disconnects. */
export async function invoke(
  name: keyof typeof actions,
  args: unknown[],
  flags: Record<string, string>,
  modules: string[] | undefined,
  signal: AbortSignal,
): Promise<void> {
  const options = await gatherSettings(flags);
  // The demo starts afresh and leaves nothing behind, unless it is told where to keep its data.
  if (name === 'demo' && !options.data && !SERVERS.some((server) => options[server]))
    options.data = scratchFolder();
  const tiletide = await Tiletide.open({ ...options, modules, logger: terminal });
  try {
    const action = actions[name] as (context: Context, ...args: unknown[]) => Promise<void>;
    await action({ tiletide, signal }, ...args);
  } finally {
    await tiletide.close();
  }
}

function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'tiletide-demo-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
