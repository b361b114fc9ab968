import { readFileSync } from 'node:fs';

/** What package.json says of the package. */
export function readManifest(): { version: string; description: string } {
  return JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')) as ReturnType<
    typeof readManifest
  >;
}
