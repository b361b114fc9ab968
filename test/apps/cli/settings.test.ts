import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { gatherSettings } from '../../../src/apps/cli/settings.js';
import { Tiletide, UsageError } from '../../../src/apps/library/index.js';
import { commandIn } from '../../support/command.js';
import { fileWith, folderWith } from '../../support/helpers.js';

const BEARER = { kafka: 'a:1', kafkaSasl: 'oauthbearer' };
const CLIENT = {
  ...BEARER,
  kafkaOauthTokenUrl: 'https://127.0.0.1/token',
  kafkaOauthClientId: 'me',
  kafkaOauthClientSecret: 'hunter2',
};

afterEach(() => void vi.unstubAllEnvs());

test('a flag wins over the environment, and that over the file, whose values stay text', async () => {
  const folder = folderWith({
    'c.yaml':
      'namespace: file\nkafkaUsername: file\nkafkaPassword: 007\nkafkaTls: true\nkafkaCa: ca.pem\nregistry:\n',
  });
  vi.stubEnv('TILETIDE_NAMESPACE', 'variable');
  vi.stubEnv('TILETIDE_KAFKA_USERNAME', 'variable');
  expect(await gatherSettings({ config: join(folder, 'c.yaml'), namespace: 'flag', events: '' })).toEqual({
    namespace: 'flag',
    kafkaUsername: 'variable',
    kafkaPassword: '007',
    kafkaTls: true,
    kafkaCa: join(folder, 'ca.pem'),
  });
});

test.each([
  ['kafka: a:1\nkafkaPassword: "hunter2', 'c.yaml:2: missing char'],
  ['kafkaPassword: !hunter2', 'c.yaml:1: tag resolve failed'],
  ['kafkaPassword: *hunter2', 'c.yaml:1: expected one value for kafkaPassword'],
  ['kafkaPassword: [hunter2]', 'c.yaml:1: expected one value for kafkaPassword'],
  ['kafkaPassword: hunter2 #7', 'c.yaml:1: kafkaPassword is followed by a comment'],
  ['kafkaOauthClientSecret: hunter2 #7', 'c.yaml:1: kafkaOauthClientSecret is followed by a comment'],
  ['kafkaPassword:hunter2', 'expected lines of NAME: VALUE'],
  ['kafka: a:1\nhunter2: x', 'c.yaml:2: this setting is unknown'],
  ['namespace: prod\n  kafkaPassword:hunter2', 'c.yaml:1: expected the value of namespace on one line'],
  ['kafkaTls: hunter2', 'kafkaTls must be true or false'],
])('the config file %j is refused without its secret', async (text, message) => {
  const error = await gatherSettings({ config: fileWith('c.yaml', text) }).catch((error) => error);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toContain(message);
  expect(error.message).not.toContain('hunter2');
});

test.each([
  [{ kafka: 'me:hunter2@a:1' }, '--kafka is "…@a:1"'],
  [{ cassandra: 'cassandra://me:hunter2@a:1/k' }, '--cassandra is "…@a:1/k"'],
  [{ registry: 'me:hunter2@a' }, 'http:// or https://'],
  [{ kafka: 'a:1', kafkaPassword: 'hunter2' }, 'kafkaUsername and kafkaPassword go together'],
  [{ kafka: 'a:1', kafkaUsername: 'me', kafkaPassword: 'hunter2' }, 'kafkaSasl must be one of plain'],
  [{ kafka: 'a:1', kafkaKey: '-----BEGIN PRIVATE KEY-----hunter2' }, 'kafkaKey holds PEM text'],
  [{ kafka: 'a:1', kafkaCa: 'absent.pem' }, 'kafkaCa: absent.pem: no such file'],
  [{ kafka: 'a:1', kafkaCa: 'package.json' }, 'package.json is not a PEM file'],
  [BEARER, 'oauthbearer needs kafkaOauthTokenUrl'],
  [{ ...BEARER, kafkaTokenProvider: 'absent.mjs' }, 'kafkaTokenProvider: absent.mjs: no such file'],
  [{ ...CLIENT, kafkaSasl: undefined }, 'kafkaOauthTokenUrl is set, but kafkaSasl is not oauthbearer'],
  [{ ...CLIENT, kafkaPassword: 'hunter2' }, 'takes no kafkaUsername or kafkaPassword'],
  [{ ...CLIENT, kafkaTokenProvider: () => 'hunter2' }, 'are both set'],
  [{ ...CLIENT, kafkaOauthTokenUrl: 'hunter2' }, 'must be an https:// URL'],
  [{ ...CLIENT, kafkaOauthTokenUrl: 'http://127.0.0.1.invalid/hunter2' }, 'only on loopback'],
  [{ ...CLIENT, kafkaOauthTokenUrl: 'https://me:hunter2@127.0.0.1/' }, 'holds a login'],
  [{ ...CLIENT, kafkaSaslExtensions: 'hunter2' }, 'NAME=VALUE'],
  [{ ...CLIENT, kafkaSaslExtensions: 'a=1,a=hunter2' }, 'gives a name twice'],
  [{ ...CLIENT, kafkaSaslExtensions: { pool_id: 'hunter2' } }, 'names of letters only'],
  [{ cassandra: 'a:1/k', cassandraReplicas: 'east=3' }, 'DATACENTER:N'],
  [
    { kafkaSasl: 'plain', kafkaUsername: 'me', kafkaPassword: 'hunter2' },
    'kafkaSasl is set, but kafka is not',
  ],
])('the options %j are refused without their secret', async (options, message) => {
  const error = await Tiletide.open(options).catch((error) => error);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toContain(message);
  expect(error.message).not.toContain('hunter2');
});

test('logs and failures can be JSON, one object to a line', async () => {
  const folder = folderWith({ 'p.yaml': 'name: p\nx: x\ny: y\nlevels: 0', 'p.csv': 'x,y\n"a\nb",1\n' });
  const { status, stderr } = await commandIn(folder, { log_format: 'json' }).run('build', 'p.yaml', 'p.csv');
  const time = expect.stringMatching(/^\d{4}-.*Z$/);
  expect([
    status,
    ...stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ]).toEqual([
    1,
    { time, level: 'warn', message: expect.stringContaining('p.csv:2: not-a-number') },
    { time, level: 'error', message: expect.stringContaining('every record was rejected') },
  ]);
});

test("the manual's example of a config file is read", async () => {
  const manual = readFileSync(new URL('../../../docs/operations.md', import.meta.url), 'utf8');
  const config = fileWith('c.yaml', /```yaml\n([^`]*)/.exec(manual)[1]);
  expect(await gatherSettings({ config })).toMatchObject({
    kafkaSasl: 'scram-sha-512',
    cassandraDatacenter: 'east',
  });
});
