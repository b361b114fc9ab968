// Kafka and Cassandra with TLS, client certificates, passwords and tokens, and the registry behind a gateway that asks for them.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import cassandra from 'cassandra-driver';
import {
  AclOperationTypes,
  AclPermissionTypes,
  AclResourceTypes,
  Kafka,
  logLevel,
  ResourcePatternTypes,
} from 'kafkajs';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { prepareCassandra } from '../../../stack/cassandra.js';
import { freePort, QUICK_START, startJava, stopJava } from '../../../stack/java-process.js';
import { newClusterId, prepareKafka } from '../../../stack/kafka.js';
import { CLIENT_SECRET, startIssuer } from '../../adapters/kafka/issuer.js';
import { commandIn } from '../../support/command.js';
import { open, recordingLogger, runInBackground } from '../../support/helpers.js';
import { hasJava } from '../../support/jars.js';
import { servers, unique } from '../../support/servers.js';

const PASSWORD = 's3cret-of-the-test';
const WRONG = 'wr0ng-of-the-test';
const TOKEN_SECONDS = 6;
const LOGIN_MS = 4000;

describe.runIf(servers && hasJava())('secured servers', () => {
  const home = mkdtempSync(join(tmpdir(), 'tiletide-secure-'));
  const at = (name) => join(home, name);
  const pids = [];
  const settings = {};
  let gateway;
  let openKafka;
  let issuer;
  let tokenKafka;

  function certify(name) {
    const files = ['-keyout', at(`${name}.key`), '-out', at(`${name}.crt`)];
    const subject = ['-subj', `/CN=${name}`, '-addext', 'subjectAltName=IP:127.0.0.1'];
    execFileSync(
      'openssl',
      ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '2', ...files, ...subject],
      { stdio: 'ignore' },
    );
    writeFileSync(
      at(`${name}.pem`),
      Buffer.concat(['key', 'crt'].map((part) => readFileSync(at(`${name}.${part}`)))),
    );
  }

  const identity = (own, trusted) => ({
    key: readFileSync(at(`${own}.key`)),
    cert: readFileSync(at(`${own}.crt`)),
    ca: readFileSync(at(`${trusted}.crt`)),
  });

  async function start(prepare, name, port, node) {
    mkdirSync(at(name));
    const server = await prepare(at(name), port, node);
    pids.push(await startJava({ ...server, args: [...QUICK_START, ...server.args] }));
  }

  async function startKafka() {
    const port = await freePort();
    const login = (mechanism, module, options = '') => ({
      [`listener.name.second.${mechanism}.sasl.jaas.config`]: `org.apache.kafka.common.security.${module} required ${options};`,
    });
    openKafka = await freePort();
    tokenKafka = await freePort();
    const oauth = 'org.apache.kafka.common.security.oauthbearer';
    await start(prepareKafka, 'kafka', openKafka, {
      id: 1,
      clusterId: newClusterId(),
      controllers: [await freePort()],
      listener: { protocol: 'SASL_SSL', port, advertisedPort: port },
      thirdListener: { protocol: 'SASL_SSL', port: tokenKafka, advertisedPort: tokenKafka },
      javaArgs: [`-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls=${issuer.keysUrl}`],
      formatArgs: [256, 512].flatMap((bits) => [
        '--add-scram',
        `SCRAM-SHA-${bits}=[name=tiler,password=${PASSWORD}]`,
      ]),
      settings: {
        'ssl.keystore.type': 'PEM',
        'ssl.keystore.location': at('server.pem'),
        'ssl.truststore.type': 'PEM',
        'ssl.truststore.location': at('client.crt'),
        'listener.name.second.ssl.client.auth': 'required',
        'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512',
        ...login('plain', 'plain.PlainLoginModule', `user_tiler="${PASSWORD}" user_guest="${PASSWORD}"`),
        'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
        'super.users': 'User:tiler;User:ANONYMOUS',
        // Kafka's default, which is longer than workers ask for at first.
        'group.min.session.timeout.ms': 6000,
        ...login('scram-sha-256', 'scram.ScramLoginModule'),
        ...login('scram-sha-512', 'scram.ScramLoginModule'),
        'listener.name.third.sasl.enabled.mechanisms': 'OAUTHBEARER',
        'listener.name.third.oauthbearer.sasl.jaas.config': `${oauth}.OAuthBearerLoginModule required;`,
        'listener.name.third.oauthbearer.sasl.server.callback.handler.class': `${oauth}.OAuthBearerValidatorCallbackHandler`,
        'listener.name.third.oauthbearer.connections.max.reauth.ms': LOGIN_MS,
        'sasl.oauthbearer.jwks.endpoint.url': issuer.keysUrl,
        'sasl.oauthbearer.expected.audience': 'kafka',
      },
    });
    return `127.0.0.1:${port}`;
  }

  /** As the cluster's first user, which a new node makes a moment after it has started. */
  async function asAdministrator(host, query) {
    const client = new cassandra.Client({
      contactPoints: [host],
      localDataCenter: 'datacenter1',
      credentials: { username: 'cassandra', password: 'cassandra' },
      sslOptions: { ...identity('client', 'server'), rejectUnauthorized: true },
    });
    return client.execute(query).finally(() => client.shutdown());
  }

  async function startCassandra() {
    const port = await freePort();
    await start(prepareCassandra, 'cassandra', port, {
      host: '127.0.0.1',
      hosts: ['127.0.0.1'],
      storagePort: await freePort(),
      settings: {
        authenticator: 'PasswordAuthenticator',
        authorizer: 'CassandraAuthorizer',
        permissions_validity: '0ms',
        client_encryption_options: {
          enabled: true,
          optional: false,
          keystore: at('server.pem'),
          require_client_auth: true,
          truststore: at('client.crt'),
          ssl_context_factory: { class_name: 'org.apache.cassandra.security.PEMBasedSslContextFactory' },
        },
      },
    });
    const host = `127.0.0.1:${port}`;
    const role = `CREATE ROLE IF NOT EXISTS tiler WITH PASSWORD = '${PASSWORD}' AND LOGIN = true`;
    await vi.waitFor(() => asAdministrator(host, role), { interval: 1000, timeout: 90_000 });
    await asAdministrator(host, 'GRANT CREATE ON ALL KEYSPACES TO tiler');
    return `${host}/secured`;
  }

  async function startGateway() {
    const target = new URL(servers.registry);
    const expected = `Basic ${Buffer.from(`tiler:${PASSWORD}`).toString('base64')}`;
    gateway = createServer({ ...identity('server', 'client'), requestCert: true }, (incoming, response) => {
      const { authorization, ...headers } = incoming.headers;
      if (authorization !== expected) return response.writeHead(401).end();
      const options = { method: incoming.method, path: incoming.url, headers };
      incoming.pipe(
        request(target, options, (answer) =>
          answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
        ),
      );
    });
    await new Promise((resolve) => gateway.listen(0, '127.0.0.1', resolve));
    return `https://127.0.0.1:${gateway.address().port}${target.pathname}`;
  }

  beforeAll(async () => {
    ['server', 'client'].forEach(certify);
    issuer = await startIssuer({ seconds: TOKEN_SECONDS, tls: identity('server', 'client') });
    settings.kafka = await startKafka();
    settings.cassandra = await startCassandra();
    settings.registry = await startGateway();
    for (const server of ['kafka', 'cassandra', 'registry'])
      Object.assign(settings, {
        [`${server}Ca`]: 'server.crt',
        [`${server}Cert`]: 'client.crt',
        [`${server}Key`]: 'client.key',
        [`${server}Username`]: 'tiler',
        [`${server}Password`]: PASSWORD,
      });
    Object.assign(settings, { kafkaSasl: 'plain' });
    Object.assign(settings, { cassandraDatacenter: 'datacenter1', cassandraReplicas: 'datacenter1:1' });
    writeFileSync(at('tiletide.json'), JSON.stringify(settings));
    writeFileSync(at('p.csv'), 'x,y\n10,50\n11,51\n');
  }, 600_000);

  afterAll(async () => {
    gateway?.close();
    issuer?.close();
    await Promise.all(pids.map((pid) => stopJava(pid, 'SIGKILL')));
    rmSync(home, { recursive: true, force: true });
  });

  const commandWith = (variables) => commandIn(home, { config: 'tiletide.json', ...variables });

  test.each(['plain', 'scram-sha-256', 'scram-sha-512'])('take points with %s', async (mechanism) => {
    const command = commandWith({ kafka_sasl: mechanism });
    const name = unique('secured');
    writeFileSync(
      at(`${name}.json`),
      JSON.stringify({ name, source: { format: 'avro' }, x: 'x', y: 'y', levels: 0 }),
    );
    await command.ok('publish', name, 'p.csv', '--as', 'avro');
    const { stdout, stderr } = await command.run('run', `${name}.json`, '--until-caught-up');
    expect(stdout, stderr).toBe(`${name}: 2 accepted, 0 rejected, 1 tile\n`);
    expect(stderr).not.toContain(PASSWORD);
  });

  test.each([
    [{ kafka_password: WRONG }, /Kafka at .* cannot be logged in to: .*Invalid username or password/],
    [
      { kafka_password: WRONG, kafka_sasl: 'scram-sha-512' },
      /Kafka at .* cannot be logged in to: .*invalid credentials/,
    ],
    [{ kafka_ca: 'client.crt' }, /Kafka at .* cannot be logged in to: .*self.signed certificate/],
    [{ cassandra_password: WRONG }, /Cassandra at .* cannot be logged in to: .*password are incorrect/],
    [{ cassandra_ca: 'client.crt' }, /Cassandra at .* cannot be logged in to: .*self.signed certificate/],
    [{ cassandra_datacenter: 'west' }, /cassandraDatacenter is "west"; expected datacenter1/],
    [{ registry_password: WRONG }, /registry at .* cannot be logged in to: .*401/],
    [{ registry_ca: 'client.crt' }, /registry at .* cannot be logged in to: .*self.signed certificate/],
  ])('refuse %j at once, and no secret is shown', async (variables, message) => {
    const isStore = Object.keys(variables)[0].startsWith('cassandra');
    const args = isStore ? ['run'] : ['publish', unique('refused'), 'p.csv', '--as', 'avro'];
    const { status, stdout, stderr } = await commandWith(variables).run(...args);
    expect([status > 0, stderr]).toEqual([true, expect.stringMatching(message)]);
    expect(stdout + stderr).not.toMatch(/of-the-test|PRIVATE KEY/);
  });

  test('run a layer with just the rights that the doctor asks for', async () => {
    const host = settings.cassandra.split('/')[0];
    await commandWith({}).ok('status');
    await commandWith({}).ok('publish', 'guests', 'p.csv');
    await asAdministrator(host, `CREATE ROLE guest WITH PASSWORD = '${PASSWORD}' AND LOGIN = true`);
    const guest = commandWith({ kafka_username: 'guest', cassandra_username: 'guest', namespace: 'g' });
    async function complaints() {
      const { findings } = JSON.parse((await guest.run('doctor', '--json', '--topic', 'guests')).stdout);
      expect(findings).toContainEqual(expect.objectContaining({ check: 'replicas' }));
      return findings.filter(({ level }) => level === 'problem').map(({ message }) => message);
    }
    expect(await complaints()).toEqual([
      'this account may not join groups such as g.new',
      'this account lacks Read on guests',
      'this account lacks Read, Write on g.tile-changed',
      'this account lacks Read, Write on g.rejects',
      'this account lacks Create, Read, Write, Delete on new topics such as g.partials.new',
      ...['CREATE', 'DROP', 'MODIFY', 'SELECT'].map(
        (right) => `this account lacks ${right} ON KEYSPACE secured`,
      ),
    ]);

    const admin = new Kafka({
      brokers: [`127.0.0.1:${openKafka}`],
      logLevel: logLevel.NOTHING,
      connectionTimeout: 10_000,
    }).admin();
    const allow = (type, resourceName, pattern, operation) => ({
      resourceType: AclResourceTypes[type],
      resourceName,
      resourcePatternType: ResourcePatternTypes[pattern],
      principal: 'User:guest',
      host: '*',
      operation: AclOperationTypes[operation],
      permissionType: AclPermissionTypes.ALLOW,
    });
    await admin.connect();
    const own = (operations) => operations.map((operation) => allow('TOPIC', 'g.', 'PREFIXED', operation));
    await admin.createAcls({
      acl: [
        allow('TOPIC', 'guests', 'LITERAL', 'READ'),
        allow('GROUP', 'g.', 'PREFIXED', 'READ'),
        ...own(['CREATE', 'READ', 'WRITE']),
      ],
    });
    for (const right of ['CREATE', 'DROP', 'MODIFY', 'SELECT'])
      await asAdministrator(host, `GRANT ${right} ON KEYSPACE secured TO guest`);
    await expect.poll(complaints).toEqual(['this account lacks Delete on new topics such as g.partials.new']);
    await admin.createAcls({ acl: own(['DELETE']) }).finally(() => admin.disconnect());
    await expect.poll(complaints).toEqual([]);

    writeFileSync(at('guests.json'), JSON.stringify({ name: 'guests', x: 'x', y: 'y', levels: 0 }));
    expect(await guest.ok('run', 'guests.json', '--until-caught-up')).toContain('2 accepted');
    await guest.ok('layers', 'delete', 'guests');
    expect((await commandWith({}).run('doctor')).stdout).toContain(
      'a killed worker is replaced only after 6 seconds',
    );
  });

  describe('with tokens', () => {
    const broker = () => ({
      kafka: `127.0.0.1:${tokenKafka}`,
      kafkaCa: at('server.crt'),
      kafkaSasl: 'oauthbearer',
    });
    const client = () => ({
      ...broker(),
      kafkaOauthTokenUrl: issuer.secureTokenUrl,
      kafkaOauthCa: at('server.crt'),
      kafkaOauthClientId: 'tiler',
      kafkaOauthClientSecret: CLIENT_SECRET,
      kafkaSaslExtensions: 'logicalCluster=lkc-1,identityPoolId=pool-1',
    });
    const point = [{ x: 10, y: 50 }];

    function commandOf(config, variables) {
      const file = `${unique('tokens')}.json`;
      writeFileSync(at(file), JSON.stringify({ ...config, data: unique('data') }));
      return commandIn(home, { config: file, ...variables });
    }

    test('count each point once through several tokens, and through an outage of the issuer', async () => {
      const logger = recordingLogger();
      const name = unique('tokens');
      const tiletide = await open({ ...client(), namespace: name, logger });
      await tiletide.add({ name, x: 'x', y: 'y', levels: 0 });
      const worker = runInBackground(tiletide, [name]);
      let published = 0;
      for (const asked = issuer.requests.length; issuer.requests.length < asked + 3; published++) {
        await Promise.race([tiletide.publish(name, point), worker.done]);
        await new Promise((resolve) => setTimeout(resolve, 50));
      }

      onTestFinished(() => void (issuer.answer = undefined));
      issuer.answer = (response) => response.writeHead(503).end();
      const isWaiting = () => logger.lines.some((line) => line.endsWith('answers 503; waiting to try again'));
      // Only a worker waits out an outage. A call of publish would fail, so none is made until there is a new token.
      await expect.poll(isWaiting).toBe(true);
      issuer.answer = undefined;
      const refused = issuer.requests.length;
      await expect.poll(() => issuer.requests.length).toBeGreaterThan(refused);

      await tiletide.publish(name, point);
      await expect.poll(async () => (await tiletide.status(name)).accepted).toBe(published + 1);
      await worker.stop();
      await tiletide.run([name], { untilCaughtUp: true });
      expect(await tiletide.status(name)).toMatchObject({ accepted: published + 1, rejected: 0 });
      expect(logger.lines.join()).not.toMatch(/of-the-test|eyJ/);
    });

    test('take them from a module, and pass the doctor', async () => {
      const token = issuer.signed({ exp: Math.ceil(Date.now() / 1000) + 600 });
      writeFileSync(at('token.mjs'), `export default async () => '${token}';`);
      const { stdout } = await commandOf({ ...broker(), kafkaTokenProvider: 'token.mjs' }).run('doctor');
      expect(stdout).toContain('it accepts the token from kafkaTokenProvider');
    });

    test('refuse one for another audience at once, and show neither it nor the secret', async () => {
      const command = commandOf(client(), { kafka_oauth_audience: 'other' });
      const { status, stdout, stderr } = await command.run('publish', unique('refused'), 'p.csv');
      expect([status, stderr]).toEqual([
        1,
        expect.stringMatching(
          /cannot be logged in to: it refuses the token from the token issuer.*invalid_token/,
        ),
      ]);
      expect(stdout + stderr).not.toMatch(/of-the-test|eyJ/);
    });

    test.each([
      [
        'a wrong secret',
        () => ({ kafkaOauthClientSecret: WRONG }),
        /refuses the client with 401 invalid_client/,
      ],
      ['an unknown issuer', () => ({ kafkaOauthCa: undefined }), /is not trusted: self.signed certificate/],
      [
        'an unknown mechanism',
        () => ({ kafka: settings.kafka, kafkaCert: at('client.crt'), kafkaKey: at('client.key') }),
        /cannot be logged in to: .*SASL mechanism/,
      ],
    ])('have the doctor name %s, which nothing waits out', async (_, changes, message) => {
      const tiletide = await open({ ...client(), ...changes() });
      await expect(tiletide.publish(unique('refused'), point)).rejects.toMatchObject({
        name: 'TiletideError',
        message: expect.stringMatching(message),
      });
      expect((await tiletide.doctor()).findings).toContainEqual(
        expect.objectContaining({
          level: 'problem',
          service: 'log',
          message: expect.stringMatching(message),
        }),
      );
    });
  });

  test('get a keyspace with the replicas that were asked for', async () => {
    const host = settings.cassandra.split('/')[0];
    await commandWith({ cassandra: `${host}/replicated`, cassandra_replicas: '2' }).run('status');
    const { rows } = await asAdministrator(
      host,
      "SELECT replication FROM system_schema.keyspaces WHERE keyspace_name = 'replicated'",
    );
    expect(rows[0].replication).toMatchObject({ datacenter1: '2' });
  });
});
