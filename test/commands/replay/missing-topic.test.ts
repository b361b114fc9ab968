import { expect, test } from 'vitest';
import { CAUGHT_UP, fileWith, open, silent } from '../../support/helpers.js';

const LAYER = { name: 'p', x: 'lon', y: 'lat', levels: 0 };

test('a layer that has to create its topic says so, and the next one on that topic does not', async () => {
  const lines = [];
  const tiletide = await open({ logger: { ...silent, info: (line) => lines.push(line) } });
  await tiletide.run([LAYER], CAUGHT_UP);
  await tiletide.run([{ ...LAYER, name: 'q', source: { topic: 'p' } }], CAUGHT_UP);
  expect(lines.filter((line) => line.includes('created'))).toEqual([
    'p: the topic p does not exist in the embedded log, so it is created empty',
  ]);
});

test('a rebuild of a layer from files that has no topic points to build', async () => {
  const tiletide = await open();
  await expect(tiletide.rebuild(LAYER)).rejects.toThrow(/does not exist in the embedded log$/);
  await tiletide.build(LAYER, [fileWith('p.csv', 'lon,lat\n1,2\n')]);
  await expect(tiletide.rebuild(LAYER)).rejects.toThrow('to remake p from files, use `tiletide build`');
});
