// Modules are loaded only from paths that the operator gives. A stored layer knows its module by its digest alone.
import { hash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { basename, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { fileError } from '../../formats/files/byte-source.js';
import { messageOf, UsageError } from '../../support/errors.js';
import type { AnalyticOutline } from './analytics.js';
import type { TilingModule } from './api.js';

const MOST_ANALYTICS = 32;

export type LoadedModule = TilingModule<unknown>;

/** The facts about a module that a layer's definition stores. */
export interface ModuleOutline {
  file: string;
  digest: string;
  parses: boolean;
  analytics: AnalyticOutline[];
}

const loaded = new Map<string, LoadedModule>();

export async function loadModule(path: string): Promise<ModuleOutline> {
  const source = await readFile(path, 'utf8').catch((error: unknown) => {
    throw new UsageError(fileError(path, error).message);
  });
  // Line endings are normalised, so that a checkout on Windows has the same digest.
  const digest = hash('sha256', source.replaceAll('\r\n', '\n')).slice(0, 32);
  try {
    const url = `${pathToFileURL(resolve(path)).href}?${digest}`;
    const { checkedModule } = await import('./module-shape.js');
    const module = checkedModule(((await import(url)) as { default?: unknown }).default);
    const outline = {
      file: basename(path),
      digest,
      parses: module.parse !== undefined,
      analytics: analyticsOf(module),
    };
    loaded.set(digest, module);
    return outline;
  } catch (error) {
    throw new UsageError(`${path}: ${messageOf(error)}`, { cause: error });
  }
}

function analyticsOf({ dataAnalytics = {}, tileAnalytics = {} }: LoadedModule): AnalyticOutline[] {
  const outlines = [
    ...Object.entries(dataAnalytics).map(([name, { combine }]) => ({ name, combine, of: 'record' as const })),
    ...Object.entries(tileAnalytics).map(([name, { combine }]) => ({ name, combine, of: 'tile' as const })),
  ];
  if (new Set(outlines.map(({ name }) => name)).size < outlines.length || outlines.length > MOST_ANALYTICS)
    throw new Error(`expected at most ${MOST_ANALYTICS} analytics, each with a name of its own`);
  return outlines;
}

export function requireModule({ file, digest }: ModuleOutline): LoadedModule {
  const module = loaded.get(digest);
  if (module) return module;
  throw new UsageError(
    `the layer needs the module ${file}, as it was when the layer was made; name its layer file, or pass --module PATH. ` +
      'After a change to a module, rebuild the layer from its layer file',
  );
}
