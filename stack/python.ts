import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE } from './jars.js';

/** The interpreter of an environment with some requirements, which is made on first use and then cached. */
export function pythonWith(name: string, requirements: string): string {
  const environment = join(CACHE, `${name}-python`);
  const installed = join(environment, 'requirements.txt');
  const wanted = readFileSync(requirements, 'utf8');
  if (!existsSync(installed) || readFileSync(installed, 'utf8') !== wanted) {
    execFileSync('python3', ['-m', 'venv', environment]);
    execFileSync(join(environment, 'bin/pip'), ['install', '--quiet', '-r', requirements], { stdio: 'pipe' });
    writeFileSync(installed, wanted);
  }
  return join(environment, 'bin/python');
}
