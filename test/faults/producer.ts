// Apache Kafka's own producer, sending Avro in two interleaved transactions of which some are aborted.
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import avro from 'avsc';
import { sleep } from '../../src/support/retry.js';
import { QUICK_START } from '../../stack/java-process.js';
import { kafkaClasspath } from '../../stack/kafka.js';
import { randomPoints } from '../support/helpers.js';
import { withTimes } from './outcome.js';

const SOURCE = new URL('../support/JavaProducer.java', import.meta.url).pathname;
const PRODUCERS = ['a', 'b'];
const MOST_POINTS = 30_000;

export async function startProducer(kafka) {
  const java = spawn('java', [...QUICK_START, '-cp', await kafkaClasspath(), SOURCE, kafka, 'faults']);
  let errors = '';
  java.stderr.on('data', (text) => (errors += text));
  java.stdin.on('error', () => {});
  const lines = createInterface(java.stdout)[Symbol.asyncIterator]();
  async function perform(script) {
    java.stdin.write([...script, 'a print done', ''].join('\n'));
    for (let line; line?.value !== 'done';) {
      line = await lines.next();
      if (line.done) throw new Error(`the producer has ended:\n${errors.slice(-3000)}`);
    }
  }
  const stop = () => java.kill('SIGKILL');
  await perform(PRODUCERS.map((name) => `${name} open-transactional lz4`));
  return { perform, stop };
}

/** A new version for each call, which a worker has to fetch from the registry. */
async function newSchema(registry, topic, version) {
  const fields = ['x', 'y', 'v', 't'].map((name) => ({ name, type: 'double' }));
  const schema = {
    type: 'record',
    name: 'Point',
    fields: [{ name: `${topic}_${version}`, type: 'int', default: 0 }, ...fields],
  };
  const response = await fetch(`${registry}/subjects/${topic}-value/versions`, {
    method: 'POST',
    headers: { 'content-type': 'application/vnd.schemaregistry.v1+json' },
    body: JSON.stringify({ schema: JSON.stringify(schema) }),
  });
  const frame = Buffer.alloc(5);
  frame.writeInt32BE((await response.json()).id, 1);
  const type = avro.Type.forSchema(schema);
  return (point) => Buffer.concat([frame, type.toBuffer(point)]).toString('hex');
}

/** Sends until the signal fires, and returns what was committed. */
export async function flow({ perform }, { registry, topic, seed, random, signal }) {
  const unsent = withTimes(randomPoints(MOST_POINTS, seed));
  const sent = { points: [], rejected: 0, aborted: 0 };
  let encode;
  for (let round = 0; !signal.aborted && unsent.length > 0; round++) {
    if (round % 5 === 0) encode = await newSchema(registry, topic, round);
    const commits = PRODUCERS.map(() => random() < 0.7);
    const script = PRODUCERS.map((name) => `${name} begin`);
    for (const turn of [0, 1, 0, 1]) {
      const points = unsent.splice(0, 25);
      for (const point of [...points, { x: 0, y: 89, v: 1, t: 0 }])
        script.push(`${PRODUCERS[turn]} send-hex ${topic} ${Math.floor(random() * 4)} ${encode(point)}`);
      if (commits[turn]) sent.points.push(...points);
      if (commits[turn]) sent.rejected++;
      else sent.aborted += points.length;
    }
    const endings = PRODUCERS.map((name, turn) => `${name} ${commits[turn] ? 'commit' : 'abort'}`);
    await perform([...script, ...(random() < 0.5 ? endings : endings.reverse())]);
    await sleep(300, signal);
  }
  return sent;
}
