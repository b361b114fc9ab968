import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { glob, isDynamicPattern } from 'tinyglobby';
import { isRemote } from '../../formats/storage/storage.js';
import { quote, UsageError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';

async function matches(location: string, folder: string): Promise<string[]> {
  const path = resolve(folder, location);
  if (existsSync(path)) return [path];
  if (!isDynamicPattern(location)) return [];
  return (
    await glob(location, { cwd: folder, absolute: true, onlyFiles: false, expandDirectories: false })
  ).sort();
}

/**
 * Finds the paths that a job's locations name. They are relative to the working folder as in Aperture, or else to the
 * job's folder.
 */
export async function filesOfJob(
  job: string,
  locations: readonly string[],
  logger: Logger,
): Promise<string[]> {
  const files: string[][] = [];
  // Spark also takes a comma-separated list, but commas within braces belong to a pattern.
  for (const location of locations.flatMap((list) => list.split(/\s*,\s*(?![^{]*\})/))) {
    // Hadoop has two schemes of its own for S3.
    const local = location.replace(/^file:(\/\/)?/, '').replace(/^s3[an]:/, 's3:');
    if (isRemote(local)) {
      files.push([local]);
      continue;
    }
    if (/^\w{2,}:\/\//.test(local))
      throw new UsageError(
        `${job}: the source ${quote(location)} is not local, in S3 or on the web; copy it here, and name the copy after the job`,
      );
    const here = await matches(local, '.');
    const found = here.length > 0 ? here : await matches(local, dirname(job));
    if (found.length === 0)
      logger.warn(`${job}: the source ${quote(location)} does not exist, and is skipped`);
    files.push(found);
  }
  if (files.flat().length > 0) return files.flat();
  throw new UsageError(
    `${job}: oculus.binning.source.location names no file that exists; mend it, or name files after the job`,
  );
}
