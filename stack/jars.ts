import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

export const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'tiletide');

const PLUGIN = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1';

/** A folder with the jars of the `group:artifact:version` coordinates and of all they depend on. */
export function resolveJars(coordinates: string[]): Promise<string> {
  const goal = [`${PLUGIN}:copy-dependencies`, '-DincludeScope=runtime'];
  return cachedMavenOutput(coordinates, goal);
}

/** A folder with the contents of one archive, given as `group:artifact:version:type:classifier`. */
export function unpackArchive(coordinate: string): Promise<string> {
  return cachedMavenOutput([], [`${PLUGIN}:unpack`, `-Dartifact=${coordinate}`]);
}

async function cachedMavenOutput(dependencies: string[], goal: string[]): Promise<string> {
  const key = createHash('sha256').update(JSON.stringify([dependencies, goal]));
  const folder = join(CACHE, `jars-${key.digest('hex').slice(0, 12)}`);
  if (existsSync(folder)) return folder;

  await mkdir(CACHE, { recursive: true });
  const project = await mkdtemp(join(CACHE, 'resolving-'));
  try {
    await writeFile(join(project, 'pom.xml'), pom(dependencies));
    await promisify(execFile)('mvn', ['-B', '-q', ...goal, '-DoutputDirectory=out'], { cwd: project });
    // The rename makes the cache entry appear whole or not at all.
    if (!existsSync(folder)) await rename(join(project, 'out'), folder);
    return folder;
  } catch (error) {
    const output = (error as { stdout?: string }).stdout ?? '';
    throw new Error(`Maven could not fetch the servers' jars.\n${output}`, { cause: error });
  } finally {
    await rm(project, { recursive: true, force: true });
  }
}

function pom(coordinates: string[]): string {
  const identify = (coordinate: string): string => {
    const [group, artifact, version] = coordinate.split(':');
    return `<groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version>`;
  };
  const dependencies = coordinates.map((coordinate) => `<dependency>${identify(coordinate)}</dependency>`);
  return `<project><modelVersion>4.0.0</modelVersion>${identify('tiletide:stack:0')}
    <dependencies>${dependencies.join('')}</dependencies></project>`;
}
