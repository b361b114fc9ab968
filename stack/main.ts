// `npm run stack:up` and `npm run stack:down [-- --wipe]`.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE } from './jars.js';
import { commandLineOf, folderFlag, stopJava } from './java-process.js';
import { addressesOf, findRoute, NO_ROUTE, PROJECT_ROOT, STANDARD_PORTS, startFromJars } from './stack.js';

const HOME = join(CACHE, 'stack');
const PID_FILE = join(HOME, 'pids.json');

function compose(...args: string[]): void {
  execFileSync('docker', ['compose', ...args], { cwd: PROJECT_ROOT, stdio: 'inherit' });
}

function runningPids(): number[] {
  if (!existsSync(PID_FILE)) return [];
  const pids = JSON.parse(readFileSync(PID_FILE, 'utf8')) as Record<string, number>;
  return Object.entries(pids)
    .filter(([folder, pid]) => commandLineOf(pid)?.includes(folderFlag(folder)))
    .map(([, pid]) => pid);
}

async function stopJars(): Promise<void> {
  await Promise.all(runningPids().map((pid) => stopJava(pid, 'SIGTERM')));
}

async function up(): Promise<void> {
  const route = findRoute();
  if (!route) throw new Error(NO_ROUTE);
  if (route === 'docker') {
    compose('up', '--detach', '--wait');
  } else if (runningPids().length < Object.keys(STANDARD_PORTS).length) {
    console.error(`Starting the servers from jars, with data and logs in ${HOME}`);
    await stopJars();
    writeFileSync(PID_FILE, JSON.stringify(await startFromJars(HOME, STANDARD_PORTS)));
  }
  const { kafka, cassandra, registry } = addressesOf(STANDARD_PORTS);
  console.log(`export TILETIDE_KAFKA=${kafka}`);
  console.log(`export TILETIDE_CASSANDRA=${cassandra}/tiletide`);
  console.log(`export TILETIDE_REGISTRY=${registry}`);
}

async function down(wipe: boolean): Promise<void> {
  if (findRoute() === 'docker') compose('down', ...(wipe ? ['--volumes'] : []));
  await stopJars();
  rmSync(wipe ? HOME : PID_FILE, { recursive: true, force: true });
}

try {
  await (process.argv[2] === 'up' ? up() : down(process.argv.includes('--wipe')));
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
