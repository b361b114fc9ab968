import { type ChildProcess, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT } from '../stack/stack.js';

/** Linux counts a process's time in hundredths of a second. */
const TICKS_PER_SECOND = 100;

export interface Finished {
  seconds: number;
  peakMiB: number;
  cpuSeconds: number;
  stdout: string;
}

const running = new Set<ChildProcess>();
process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')));

/** A child process whose time and memory are watched, through Linux's /proc. */
export class Watched {
  readonly finished: Promise<Finished>;
  stdout = '';
  private stderr = '';
  private readonly child: ChildProcess;
  private usage = { peakMiB: NaN, cpuSeconds: NaN };

  constructor(command: string, args: string[]) {
    const started = performance.now();
    const env = Object.fromEntries(
      Object.entries(process.env).filter(([name]) => !name.startsWith('TILETIDE_')),
    );
    const child = (this.child = spawn(command, args, { env, stdio: ['ignore', 'pipe', 'pipe'] }));
    running.add(child);
    child.stdout.on('data', (bytes: Buffer) => (this.stdout += bytes.toString()));
    child.stderr.on('data', (bytes: Buffer) => (this.stderr += bytes.toString()));
    const timer = setInterval(() => this.sample(), 50);
    this.finished = new Promise((resolve, reject) => {
      child.on('error', reject).on('close', (status) => {
        clearInterval(timer);
        running.delete(child);
        if (status === 0 || child.killed)
          resolve({ seconds: (performance.now() - started) / 1000, ...this.usage, stdout: this.stdout });
        else reject(new Error(`${command} ${args.join(' ')} failed:\n${this.stderr.slice(-4000)}`));
      });
    });
  }

  sample(): Pick<Finished, 'peakMiB' | 'cpuSeconds'> {
    try {
      const peak = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${String(this.child.pid)}/status`, 'utf8'));
      const [user, system] = readFileSync(`/proc/${String(this.child.pid)}/stat`, 'utf8')
        .split(') ')[1]
        .split(' ')
        .slice(11)
        .map(Number);
      if (peak)
        this.usage = { peakMiB: Number(peak[1]) / 1024, cpuSeconds: (user + system) / TICKS_PER_SECOND };
    } catch {
      // It has just ended, or this is not Linux.
    }
    return this.usage;
  }

  /** The first match of a pattern in what the process prints. */
  async prints(pattern: RegExp): Promise<RegExpExecArray> {
    for (;;) {
      const match = pattern.exec(this.stdout + this.stderr);
      if (match) return match;
      const ended = await Promise.race([this.finished, new Promise((resolve) => setTimeout(resolve, 20))]);
      if (ended && !pattern.test(this.stdout + this.stderr))
        throw new Error(`the process ended without printing ${pattern}`);
    }
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Finished> {
    this.child.kill(signal);
    return this.finished;
  }
}

/** The compiled command line of this checkout or another, with options as an object. */
export function tiletide(
  args: string[],
  options: Record<string, string> = {},
  checkout = PROJECT_ROOT,
): Watched {
  const flags = Object.entries(options).flatMap(([name, value]) => [`--${name}`, value]);
  return new Watched(process.execPath, [join(checkout, 'dist/cli/main.js'), ...args, ...flags]);
}
