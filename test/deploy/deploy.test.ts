import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { commandIn } from '../support/command.js';
import { fileWith, folderWith, open } from '../support/helpers.js';

const read = (path) => readFileSync(new URL(`../../deploy/${path}`, import.meta.url), 'utf8');

function promtool(skip, ...args) {
  const { error, status, stdout, stderr } = spawnSync('promtool', args, { encoding: 'utf8' });
  skip(error !== undefined && process.env.CI !== 'true', 'promtool is not on the PATH');
  expect(status, stdout + stderr).toBe(0);
}

test.each(['worker', 'server'])(
  "the %s's arguments start a process that answers its probes",
  async (role) => {
    const [container] = parseAllDocuments(read(`kubernetes/${role}.yaml`))[0].toJS().spec.template.spec
      .containers;
    const onLoopback = { '0.0.0.0': '127.0.0.1', [container.ports[0].containerPort]: '0' };
    const { output } = commandIn(folderWith()).start(...container.args.map((arg) => onLoopback[arg] ?? arg));
    await expect.poll(() => output.stdout).toContain('http://');
    const [url] = /http:\/\/[\d.:]+/.exec(output.stdout);
    for (const path of [
      container.livenessProbe.httpGet.path,
      container.readinessProbe.httpGet.path,
      '/metrics',
    ])
      expect((await fetch(url + path)).status, path).toBe(200);
  },
);

test('the alerts and the dashboard use only metrics that exist', async () => {
  const { url } = await (await open()).serve({ port: 0 });
  const offered = [...(await (await fetch(`${url}/metrics`)).text()).matchAll(/^# TYPE (\w+)/gm)].map(
    ([, name]) => name,
  );
  const used = (read('alerts.yaml') + read('grafana-dashboard.json')).match(/tiletide_\w+/g);
  expect(used.filter((name) => !offered.includes(name.replace(/_bucket$/, '')))).toEqual([]);
});

test('each alert fires when it should, and not before', ({ skip }) => {
  promtool(skip, 'test', 'rules', new URL('alerts-test.yaml', import.meta.url).pathname);
});

test("the dashboard's queries are PromQL", ({ skip }) => {
  const queries = parse(read('grafana-dashboard.json')).panels.flatMap(({ targets }) => targets);
  const rules = queries.map(({ expr }, index) => ({
    record: `query${index}`,
    expr: expr.replaceAll('$__rate_interval', '1m'),
  }));
  promtool(
    skip,
    'check',
    'rules',
    fileWith('rules.yaml', JSON.stringify({ groups: [{ name: 'dashboard', rules }] })),
  );
});
