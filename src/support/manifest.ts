import { readFileSync } from 'node:fs';

/** Reads Tiletide's own package.json. */
export function readManifest(): { version: string; description: string } {
  return JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')) as ReturnType<
    typeof readManifest
  >;
}
