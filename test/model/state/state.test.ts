import { expect, onTestFinished, test, vi } from 'vitest';
import { SessionTimeout } from '../../../src/model/ports/session-timeout.js';
import { commandIn } from '../../support/command.js';
import { CAUGHT_UP, fileWith, folderWith, open, runInBackground } from '../../support/helpers.js';
import { jsonOf, LAYER, metricsOf } from '../../support/http.js';

const POINT = { x: 1, y: 1 };

function shiftClock(ms) {
  const now = Date.now.bind(Date);
  const spy = vi.spyOn(Date, 'now').mockImplementation(() => now() + ms);
  onTestFinished(() => spy.mockRestore());
  return () => spy.mockRestore();
}

test('a layer is current only while every role has a worker', async () => {
  const tiletide = await open();
  await tiletide.add(LAYER);
  await tiletide.add({ name: 'twice', derive: 'p * 2' });
  const { url } = await tiletide.serve({ port: 0 });
  const states = async () => [
    (await jsonOf(`${url}/layers/p`)).state,
    (await tiletide.status('twice')).state,
  ];
  expect(await states()).toEqual(['no-worker', 'no-worker']);
  expect(await metricsOf(url)).toMatchObject({
    'layer_state{layer="p",state="no-worker"}': 1,
    'layer_state{layer="p",state="current"}': 0,
  });

  const binner = runInBackground(tiletide, ['p'], { roles: ['binner'] });
  await expect
    .poll(() => tiletide.status('p'))
    .toMatchObject({ state: 'no-worker', missingRoles: ['merger', 'metadata'] });
  const rest = runInBackground(tiletide, ['p'], { roles: ['merger', 'metadata'] });
  await expect.poll(states).toEqual(['current', 'current']);
  expect(await tiletide.status('p')).toMatchObject({ lag: 0, lagSeconds: 0, missingRoles: [] });

  await Promise.all([binner.stop(), rest.stop()]);
  shiftClock(12_000);
  expect(await states()).toEqual(['no-worker', 'no-worker']);
});

test('a layer is behind once its oldest waiting record is over 30 seconds old', async () => {
  const tiletide = await open();
  await tiletide.run([LAYER], CAUGHT_UP);
  await tiletide.publish('p', [POINT]);
  expect(await tiletide.status('p')).toMatchObject({ state: 'current', lag: 1 });
  const restore = shiftClock(-45_000);
  await tiletide.publish('p', Array(4).fill(POINT));
  restore();
  const { state, lagSeconds } = await tiletide.status('p');
  expect([state, lagSeconds >= 45 && lagSeconds < 100]).toEqual(['behind', true]);
});

test('a layer from files is static', async () => {
  const status = await (await open()).build(LAYER, [fileWith('p.csv', 'x,y\n1,1\n')]);
  expect(status).toMatchObject({ state: 'static', lag: 0, lagSeconds: 0, problem: null });
});

test('any reason for a stop is stored, and lasts until workers run again', async () => {
  const folder = folderWith({
    'm.js': 'export default { index: ({ x, y }) => [[x, y]] };',
    'p.yaml': 'name: p\nlevels: 0\nfields: { x: double, y: double }\nmodule: m.js',
  });
  const command = commandIn(folder);
  await command.ok('add', 'p.yaml');
  const { status, stderr } = await command.run('run', 'p', '--until-caught-up');
  expect([status > 0, stderr]).toEqual([true, expect.stringContaining('--module')]);
  expect(await command.status('p')).toMatchObject({
    state: 'stopped',
    problem: expect.stringContaining('--module'),
    needsRebuild: false,
  });
  expect(await command.ok('status')).toMatch(/p .* stopped .*\np has stopped: .*--module/);
  expect(await command.run('doctor')).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/problem +p has stopped/),
  });
  await command.ok('run', 'p.yaml', '--until-caught-up');
  expect(await command.status('p')).toMatchObject({ problem: null });
});

test('a worker that is refused a short session asks for longer ones, and one that was taken for dead waits longer', () => {
  const timeout = new SessionTimeout();
  const after = (action) => (action(timeout.ms), timeout.ms);
  const falseAlarm = (ms) => timeout.noteFalseAlarm(ms);
  const refusal = (ms) => timeout.noteRefusal(ms);
  expect([timeout.ms, ...[falseAlarm, falseAlarm, falseAlarm].map(after)]).toEqual([
    3500, 7000, 14_000, 14_000,
  ]);
  expect([refusal, refusal, refusal].map(after)).toEqual([3500, 6000, 12_000]);
});
