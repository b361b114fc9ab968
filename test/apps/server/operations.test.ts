import { once } from 'node:events';
import { connect as connectTcp } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../../src/apps/library/connect.js';
import { sleep } from '../../../src/support/retry.js';
import { freePort } from '../../../stack/java-process.js';
import { commandIn } from '../../support/command.js';
import { CAUGHT_UP, folderWith, open, runInBackground } from '../../support/helpers.js';
import { jsonOf, LAYER, metricsOf, serveBuilt, serveLive } from '../../support/http.js';

test('metrics count records, rejects, writes, lookups and failures', async () => {
  const { tiletide, url, add, tiles } = await serveLive();
  await tiletide.publish('p', [{ x: 1, y: 99 }]);
  await add([
    { x: 1, y: 1 },
    { x: 1, y: 1 },
  ]);
  await expect.poll(() => tiletide.status('p')).toMatchObject({ lag: 0 });
  for (const tile of ['0/0/0.png', '0/0/0.png', '0/0/1.png']) await fetch(`${tiles}/${tile}`);
  const metrics = await metricsOf(url);
  expect(metrics).toMatchObject({
    'up{service="log"}': 1,
    'up{service="store"}': 1,
    'layer_accepted_records{layer="p"}': 2,
    'layer_rejected_records{layer="p",reason="out-of-bounds"}': 1,
    'layer_lag_offsets{layer="p"}': 0,
    'layer_lag_seconds{layer="p"}': 0,
    'layer_stopped{layer="p"}': 0,
    'binned_records_total{layer="p"}': 2,
    'rejected_records_total{layer="p",reason="out-of-bounds"}': 1,
    'cache_requests_total{cache="merger",result="miss"}': 4,
    'http_failures_total{status="400"}': 1,
  });
  expect(
    metrics['cache_requests_total{cache="tiles",result="hit"}'] +
      metrics['cache_requests_total{cache="tiles",result="miss"}'],
  ).toBe(2);
  expect(metrics['tile_writes_total{layer="p"}']).toBeGreaterThanOrEqual(4);
  expect(metrics['merge_seconds_count{layer="p"}']).toBeGreaterThan(0);
});

test('with no worker, a server shows how much waits and for how long', async () => {
  const tiletide = await open();
  await tiletide.add(LAYER);
  await tiletide.publish('p', [{ x: 1, y: 1 }]);
  await sleep(300);
  await tiletide.publish('p', [{ x: 1, y: 1 }]);
  const { url } = await tiletide.serve({ port: 0, readToken: 'r' });
  expect((await fetch(`${url}/metrics`)).status).toBe(401);
  const metrics = await metricsOf(url, '?token=r');
  expect(metrics['layer_lag_offsets{layer="p"}']).toBe(2);
  expect(metrics['layer_lag_seconds{layer="p"}']).toBeGreaterThanOrEqual(0.29);
});

test('a worker is degraded while a layer has stopped, and says which in its metrics', async () => {
  const tiletide = await open();
  await tiletide.add({ ...LAYER, source: { format: 'avro' } });
  const { url } = await tiletide.serveMetrics({ port: 0 });
  runInBackground(tiletide, []);
  await expect
    .poll(() => jsonOf(`${url}/readyz`))
    .toEqual({ status: 'degraded', reasons: ["1 of this worker's layers has stopped"] });
  expect(await metricsOf(url)).toMatchObject({ 'layer_stopped{layer="p"}': 1 });
  expect((await fetch(`${url}/layers`)).status).toBe(404);
  await tiletide.delete('p');
  await expect.poll(() => jsonOf(`${url}/readyz`)).toEqual({ status: 'ok' });
});

test('a worker whose log does not answer is alive, not ready, and can still be scraped', async () => {
  const worker = commandIn(folderWith(), { kafka: `127.0.0.1:${await freePort()}` }).start(
    'run',
    '--metrics-port',
    '0',
  );
  await expect.poll(() => worker.output.stdout).toContain('/metrics');
  const url = /(http\S+)\/metrics/.exec(worker.output.stdout)[1];
  expect(await jsonOf(`${url}/healthz`)).toEqual({ status: 'ok' });
  expect(await jsonOf(`${url}/readyz`)).toMatchObject({
    statusCode: 503,
    message: expect.stringMatching(/Kafka at|the log/),
  });
  expect(await metricsOf(url)).toMatchObject({ 'up{service="log"}': 0, 'up{service="store"}': 1 });
});

test('a connection past the limit is told so, and a later one is served', async () => {
  const { url } = await serveBuilt([{ x: 1, y: 1 }], {}, { maxConnections: 1 });
  const holder = connectTcp(Number(new URL(url).port), '127.0.0.1');
  holder.write('GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n');
  await once(holder, 'data');
  expect(await jsonOf(`${url}/healthz`)).toMatchObject({
    statusCode: 503,
    message: 'this server has its limit of 1 connections open',
  });
  holder.destroy();
  await expect.poll(() => jsonOf(`${url}/healthz`)).toEqual({ status: 'ok' });
});

test('records past the limits on size and nesting are refused, and those at them are not', async () => {
  const data = folderWith();
  const tiletide = await open({ data });
  const { log, store } = await connect({ data });
  onTestFinished(() => Promise.all([log.close(), store.close()]));
  const nested = (depth) => `{"x":1,"y":1,"a":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`;
  const sized = (bytes) => '{"x":1,"y":1}'.padEnd(bytes);
  await tiletide.add(LAYER);
  const values = [nested(200), nested(201), nested(100_000), sized(2 ** 24), sized(2 ** 24 + 1)];
  await log.append(
    'p',
    0,
    values.map((value) => ({ value })),
  );
  await tiletide.run(['p'], CAUGHT_UP);
  expect(await tiletide.status('p')).toMatchObject({ accepted: 2, rejectedByReason: { 'too-large': 3 } });

  const { url } = await tiletide.serve({ port: 0 });
  const response = await fetch(`${url}/topics/p`, { method: 'POST', body: `[${nested(100_000)}]` });
  expect(await response.json()).toMatchObject({
    statusCode: 400,
    message: expect.stringContaining('nests deeper than 200'),
  });
});
