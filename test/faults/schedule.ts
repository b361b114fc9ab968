// The faults, in strands that run side by side. A seed decides their order, their victims and their lengths.
import { readdirSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { sleep } from '../../src/support/retry.js';
import { seededRandom } from '../support/helpers.js';

/** Past the timeout of a group, also where one false alarm has doubled it. */
const STALL_MS = 11_000;

export function dice(seed) {
  const random = seededRandom(seed);
  const below = (limit) => Math.floor(random() * limit);
  return {
    random,
    below,
    pause: (least, most) => sleep(least + below(most - least)),
    shuffled: (items) =>
      items
        .map((item) => [random(), item])
        .sort(([a], [b]) => a - b)
        .map(([, item]) => item),
  };
}

/** Worker processes. One that ends without having been told to has failed. */
export class Workers {
  running = [];
  failures = [];

  constructor(command, args) {
    this.startOne = () => command.start('run', '--window', '100ms', ...args);
  }

  join() {
    const worker = this.startOne();
    this.running.push(worker);
    worker.done.then(({ status, stderr }) => {
      if (!worker.killed && (status !== 0 || this.running.includes(worker))) this.failures.push(stderr);
    });
    return worker;
  }

  end(worker, signal) {
    this.running = this.running.filter((other) => other !== worker);
    worker.killed = signal === 'SIGKILL';
    worker.child.kill(signal);
    return worker.done;
  }

  /** A layer that stops is not always the end of its worker. */
  expectHealthy() {
    const complaints = this.running.flatMap(({ output }) => output.stderr.match(/^error: .*/gm) ?? []);
    expect([...this.failures, ...complaints]).toEqual([]);
  }
}

/** Each kind once, and then more of them until `isOver` says so. */
export async function workerFaults(workers, { below, pause, shuffled }, isOver = () => true) {
  const victim = () => workers.running[below(workers.running.length)];
  const leaving = [];
  const faults = {
    async kill() {
      await workers.end(victim(), 'SIGKILL');
      workers.join();
    },
    async stall() {
      const { child } = victim();
      child.kill('SIGSTOP');
      await sleep(STALL_MS);
      child.kill('SIGCONT');
    },
    async changeOver() {
      // Only one that is up handles the signal.
      const old = victim();
      const fresh = workers.join();
      await pause(1500, 3000);
      leaving.push(workers.end(old, old.output.stderr.includes('reading') ? 'SIGTERM' : 'SIGKILL'));
      return fresh;
    },
  };
  let round = 0;
  do {
    for (const name of shuffled(['kill', 'stall', 'changeOver'])) {
      if (round > 0 && isOver()) break;
      await pause(2000, 5000);
      await faults[name]();
    }
  } while (round++ >= 0 && !isOver());
  await Promise.all(leaving);
}

/** If a topic is named, the broker comes back without its records, as after a loss of power. */
export async function killLeader(cluster, leaders, truncatedTopic, { below, pause }) {
  await pause(1000, 10_000);
  const broker = cluster.brokers[leaders[below(leaders.length)] - 1];
  await broker.kill();
  if (truncatedTopic) truncate(broker, truncatedTopic);
  await pause(7000, 10_000);
  await broker.start();
}

function truncate({ server }, topic) {
  const data = join(server.folder, 'data');
  const segments = readdirSync(data, { recursive: true }).filter(
    (path) => path.startsWith(`${topic}-`) && path.endsWith('.log'),
  );
  expect(segments.length).toBeGreaterThan(0);
  for (const segment of segments) truncateSync(join(data, segment));
}

export async function killCassandra(cluster, { below, pause }, wholly) {
  await pause(1000, 8000);
  const nodes = wholly ? cluster.nodes : [cluster.nodes[below(3)]];
  await Promise.all(nodes.map((node) => node.kill()));
  await pause(1000, 4000);
  await Promise.all(nodes.map((node) => node.start()));
}

export async function networkFaults({ proxies, registryProxy }, { below, pause, shuffled }) {
  async function during(affected, fault, most) {
    const healthy = { down: false, delayMs: 0, loseResponses: false };
    for (const proxy of affected) Object.assign(proxy, fault);
    await pause(most / 2, most);
    for (const proxy of affected) Object.assign(proxy, healthy).cut();
  }
  const some = () => shuffled(proxies).slice(0, 2 + below(proxies.length - 1));
  const faults = [
    () => some().forEach((proxy) => proxy.cut()),
    () => during(some(), { delayMs: 100 + below(900) }, 3000),
    () => during(some(), { loseResponses: true }, 1500),
    () => (registryProxy.cut(), during([registryProxy], { down: true }, 5000)),
  ];
  for (const fault of shuffled(faults)) {
    await pause(2000, 6000);
    await fault();
  }
}

/** Runs a rebuild until it prints something. One that meets an outage as it starts gives up, and is run again. */
async function rebuildUntil(command, args, pattern) {
  for (;;) {
    const rebuild = command.start('rebuild', ...args);
    const printed = new Promise((resolve) =>
      rebuild.child.stderr.on('data', () => pattern.test(rebuild.output.stderr) && resolve()),
    );
    const ended = await Promise.race([printed, rebuild.done]);
    if (!ended) return rebuild;
    expect(ended.stderr).toMatch(/error: (Kafka|Cassandra|a Kafka|a partition)/);
    expect(ended.stderr).not.toMatch(/refuses/);
    await sleep(3000);
  }
}

/** Kills a rebuild as it works, and the one that resumes it within moments of its switch. */
export async function crashRebuild(command, args, { pause }) {
  await pause(2000, 8000);
  const first = await rebuildUntil(command, args, /reading/);
  await pause(0, 700);
  first.child.kill('SIGKILL');
  await first.done;
  const second = await rebuildUntil(command, args, /switching/);
  await pause(0, 40);
  second.child.kill('SIGKILL');
  await second.done;
}
