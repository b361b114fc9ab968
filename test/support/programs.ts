import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export const onPath = (name) =>
  process.env.PATH.split(delimiter)
    .map((folder) => join(folder, name))
    .find(existsSync);

/** Runs one of GDAL's programs. Where they are absent the test is skipped, except in CI. */
export function gdalIn(cwd, skip) {
  skip(!onPath('ogr2ogr') && process.env.CI !== 'true', 'this test needs GDAL on the PATH');
  return (program, ...args) =>
    execFileSync(program, args.map(String), { cwd, encoding: 'utf8', maxBuffer: 2 ** 30, stdio: 'pipe' });
}
