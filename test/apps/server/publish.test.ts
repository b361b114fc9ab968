import { expect, onTestFinished, test, vi } from 'vitest';
import { Catalog } from '../../../src/model/catalog/catalog.js';
import { CAUGHT_UP, open } from '../../support/helpers.js';

test('the answer warns of a topic that no layer reads, and names a near one', async () => {
  const tiletide = await open();
  await tiletide.run([{ name: 'p', source: { topic: 'fleet' }, x: 'x', y: 'y', levels: 1 }], CAUGHT_UP);
  const { url } = await tiletide.serve({ port: 0 });
  const post = async (topic) =>
    (await fetch(`${url}/topics/${topic}`, { method: 'POST', body: '{}' })).json();
  expect(await post('fleet')).toEqual({ published: 1 });

  const generation = vi.spyOn(Catalog.prototype, 'generation');
  onTestFinished(() => generation.mockRestore());
  expect(await post('fleeet')).toEqual({
    published: 1,
    warning: 'no layer reads the topic "fleeet"; did you mean "fleet"?',
  });
  expect(await post('ships')).toEqual({ published: 1, warning: 'no layer reads the topic "ships"' });
  expect(generation).not.toHaveBeenCalled();
});
