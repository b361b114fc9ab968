import { spawn, spawnSync } from 'node:child_process';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const START_TIMEOUT_MS = 180_000;

/** Trades peak speed for far less work in starting, which counts where several servers share a few cores. */
export const QUICK_START = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];

export interface JavaServer {
  /** Holds the server's settings, data and `server.log`. */
  folder: string;
  args: string[];
  /** The line of the log that says the server answers. */
  ready: RegExp;
}

/** Starts a server that may outlive this process, and returns its process id once it answers. */
export async function startJava({ folder, args, ready }: JavaServer): Promise<number> {
  const logPath = join(folder, 'server.log');
  const log = openSync(logPath, 'w');
  const child = spawn('java', [folderFlag(folder), '-Djava.net.preferIPv4Stack=true', ...args], {
    cwd: folder,
    detached: true,
    stdio: ['ignore', log, log],
  });
  closeSync(log);
  child.unref();

  const deadline = Date.now() + START_TIMEOUT_MS;
  while (
    child.pid !== undefined &&
    child.exitCode === null &&
    child.signalCode === null &&
    Date.now() < deadline
  ) {
    if (ready.test(readFileSync(logPath, 'utf8'))) return child.pid;
    await sleep(200);
  }
  child.kill('SIGKILL');
  throw new Error(`The server in ${folder} did not start:\n${readFileSync(logPath, 'utf8').slice(-3000)}`);
}

export async function stopJava(pid: number, signal: NodeJS.Signals): Promise<void> {
  if (commandLineOf(pid) === undefined) return;
  process.kill(pid, signal);
  while (commandLineOf(pid) !== undefined) await sleep(100);
}

/** The command of a live process; undefined once it has ended. */
export function commandLineOf(pid: number): string | undefined {
  const line = spawnSync('ps', ['-ww', '-o', 'stat=,args=', '-p', String(pid)], { encoding: 'utf8' }).stdout;
  return /^\s*(Z|$)/.test(line) ? undefined : line;
}

export function freePort(): Promise<number> {
  return new Promise((resolve, reject) => {
    const server = createServer().on('error', reject);
    server.listen(0, '127.0.0.1', () => {
      const { port } = server.address() as AddressInfo;
      server.close(() => resolve(port));
    });
  });
}

/** Marks a server's command line, so that a process id reused by another program is never signalled. */
export function folderFlag(folder: string): string {
  return `-Dtiletide.stack=${folder}`;
}
