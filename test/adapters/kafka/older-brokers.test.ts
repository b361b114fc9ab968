import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { KafkaLog } from '../../../src/adapters/kafka/kafka-log.js';
import { silent } from '../../support/helpers.js';

const LIST_OFFSETS = 2;
const METADATA = 3;
const API_VERSIONS = 18;
const CREATE_TOPICS = 19;
const DELETE_TOPICS = 20;
const FETCH = 1;
const SASL_HANDSHAKE = 17;
const SASL_AUTHENTICATE = 36;
const UNKNOWN_TOPIC = 3;
const NOT_CONTROLLER = 41;
const AUTHENTICATION_FAILED = 58;
const CONTROLLER = 1;
const LOGIN_MS = 5000;

const int16 = (value) => Buffer.from(Int16Array.of(value).buffer).reverse();
const int32 = (value) => Buffer.from(Int32Array.of(value).buffer).reverse();
const text = (value) => [int16(value.length), Buffer.from(value)];
const list = (items) => [int32(items.length), items];
const compactText = (value) => [Buffer.of(value.length + 1), Buffer.from(value)];
const compactList = (items) => [Buffer.of(items.length + 1), items];
const NO_TAGS = Buffer.of(0);

/** Two brokers that behave as with ZooKeeper, and know one topic, `t`. The log starts from the one that is not the controller. */
async function olderCluster({ newestMetadata = 10, exists = true, login } = {}) {
  const cluster = { exists, times: [], logins: [], held: undefined };
  const newest = { [LIST_OFFSETS]: 1, [METADATA]: newestMetadata, [CREATE_TOPICS]: 0, [DELETE_TOPICS]: 0 };
  Object.assign(newest, {
    [FETCH]: 6,
    [SASL_HANDSHAKE]: 1,
    [SASL_AUTHENTICATE]: login === 'limited' ? 1 : 0,
  });
  const change = (node, exists) => {
    if (node === CONTROLLER) cluster.exists = exists;
    return list([[text('t'), int16(node === CONTROLLER ? 0 : NOT_CONTROLLER)]]);
  };
  const brokers = (textOf, rest) =>
    ports.map((port, node) => [int32(node), textOf('127.0.0.1'), int32(port), rest]);
  const answers = {
    [API_VERSIONS]: () => [
      int16(0),
      list(Object.entries(newest).map(([key, most]) => [key, 0, most].map(int16))),
      int32(0),
    ],
    [SASL_HANDSHAKE]: () => [int16(0), list([text('PLAIN')])],
    [SASL_AUTHENTICATE]: () =>
      login === 'limited'
        ? [int16(0), text(''), int32(0), int32(0), int32(LOGIN_MS)]
        : [int16(AUTHENTICATION_FAILED), text('Authentication failed'), int32(0)],
    [CREATE_TOPICS]: (node) => change(node, true),
    [DELETE_TOPICS]: (node) => change(node, false),
    [LIST_OFFSETS](node, version, body) {
      cluster.times.push(Number(body.readBigInt64BE(body.length - 8)));
      return list([[text('t'), list([[int32(0), int16(0), Buffer.alloc(16)]])]]);
    },
    [METADATA](node, version, body) {
      if (version >= 10) {
        const topics =
          body[1] > 1 ? [[int16(0), compactText('t'), Buffer.alloc(17), compactList([]), int32(-1)]] : [];
        const nodes = compactList(brokers(compactText, [compactText(''), NO_TAGS]));
        return [NO_TAGS, int32(0), nodes, compactText('c'), int32(CONTROLLER), compactList(topics)];
      }
      const partition = [int16(0), int32(0), int32(0), list([]), list([]), list([])];
      const topic = [int16(cluster.exists ? 0 : UNKNOWN_TOPIC), text('t'), Buffer.of(0), list([partition])];
      return [int32(0), list(brokers(text, text(''))), text('c'), int32(CONTROLLER), list([topic])];
    },
  };
  const servers = [0, 1].map((node) =>
    createServer((socket) => {
      socket.on('error', () => undefined);
      socket.on('data', (request) => {
        const key = request.readInt16BE(4);
        const version = request.readInt16BE(6);
        if (version > newest[key] || (key === SASL_AUTHENTICATE && login === 'cut'))
          return void socket.destroy();
        const body = request.subarray(14 + request.readInt16BE(12));
        const response = Buffer.concat(
          [request.subarray(8, 12), answers[key](node, version, body)].flat(Infinity),
        );
        const answer = () => socket.write(Buffer.concat([int32(response.length), response]));
        if (key === SASL_AUTHENTICATE) cluster.logins.push(socket);
        if (key === LIST_OFFSETS && cluster.held?.length === 0) cluster.held.push(answer);
        else answer();
      });
    }).listen(0, '127.0.0.1'),
  );
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  const sasl = login && { mechanism: 'plain', username: 'u', password: 'p' };
  const log = new KafkaLog({ seeds: [`127.0.0.1:${ports[0]}`], sasl }, silent);
  onTestFinished(async () => {
    await log.close();
    for (const server of servers) server.close();
  });
  return { log, cluster };
}

test('a broker before 2.8 is refused, and not waited for', async () => {
  const { log } = await olderCluster({ newestMetadata: 9 });
  await expect(log.identity()).rejects.toMatchObject({
    name: 'TiletideError',
    message: expect.stringMatching(
      /^Kafka at 127.0.0.1:\d+ lacks version 10 of the Metadata request; expected Kafka 2.8/,
    ),
  });
});

test('a topic without an id is refused', async () => {
  const { log } = await olderCluster();
  await expect(log.topicId('t')).rejects.toThrow('no id; expected an inter.broker.protocol.version of 2.8');
});

test('a topic is created by the controller', async () => {
  const { log } = await olderCluster({ exists: false });
  expect(await log.ensureTopic({ name: 't', partitions: 1, config: {} })).toBe(1);
});

test('a topic is deleted by the controller', async () => {
  const { log, cluster } = await olderCluster();
  await log.deleteTopic('t');
  expect(cluster.exists).toBe(false);
});

test('a time before 1970 is not sent as one of the negative codes', async () => {
  const { log, cluster } = await olderCluster();
  await log.offsetsAt('t', -1);
  expect(cluster.times.at(-1)).toBe(0);
});

test.each([
  ['refused', 'TiletideError', /cannot be logged in to: Authentication failed/],
  ['cut', 'OutageError', /does not answer/],
])('a login that is %s is known by its code, and not by its words', async (login, name, message) => {
  const { log } = await olderCluster({ login });
  await expect(log.identity()).rejects.toMatchObject({ name, message: expect.stringMatching(message) });
});

test('connections are replaced before their login runs out, and finish their requests first', async () => {
  vi.setSystemTime(0);
  onTestFinished(() => void vi.useRealTimers());
  const { log, cluster } = await olderCluster({ login: 'limited' });
  cluster.held = [];
  const slow = log.offsets('t');
  await expect.poll(() => cluster.held.length).toBe(1);
  const old = [...cluster.logins];
  expect(new Set(old).size).toBe(old.length);

  vi.setSystemTime(LOGIN_MS * 0.9);
  await log.identity();
  expect(old).not.toContain(cluster.logins.at(-1));
  expect(old.filter((socket) => socket.destroyed)).toEqual([]);
  cluster.held[0]();
  expect(await slow).toEqual([{ start: 0, end: 0 }]);
  await expect.poll(() => old.every((socket) => socket.destroyed)).toBe(true);
});

test('the doctor names each request that a service lacks', async () => {
  const { log } = await olderCluster({ newestMetadata: 9 });
  const messages = (await log.examine({}))
    .filter(({ level }) => level === 'problem')
    .map(({ message }) => message);
  expect(messages).toContain('it speaks Fetch up to version 6, and 11 is needed');
  expect(messages).toContain('it speaks Metadata up to version 9, and 10 is needed');
  expect(messages).toContain('it lacks the DeleteRecords request');
});
