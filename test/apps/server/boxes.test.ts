import { expect, test } from 'vitest';
import { CAUGHT_UP, open, textOf } from '../../support/helpers.js';
import { jsonOf } from '../../support/http.js';

const SHIPS = [175, -175, 0].map((x) => ({ id: `at ${x}`, x, y: 10, kind: 'ship' }));

test.each(['170,0,-170,20', '170,0,190,20', '-190,0,-170,20', '530,0,550,20'])(
  'the box %s holds both sides of the antimeridian',
  async (bbox) => {
    const tiletide = await open();
    const shared = { source: { topic: 'ships' }, x: 'x', y: 'y', dimensions: ['kind'] };
    await tiletide.publish('ships', SHIPS);
    await tiletide.run(
      [
        { ...shared, name: 'now', levels: 3, entities: { id: 'id' } },
        { ...shared, name: 'cells', zones: { h3: 3 } },
      ],
      CAUGHT_UP,
    );
    const { url } = await tiletide.serve({ port: 0 });
    for (const route of ['now/entities', 'cells/zones'])
      expect((await jsonOf(`${url}/layers/${route}?bbox=${bbox}`)).features, route).toHaveLength(2);
    for (const name of ['now', 'cells']) {
      expect(await jsonOf(`${url}/layers/${name}/breakdown?by=kind&bbox=${bbox}`)).toMatchObject([
        { count: 2 },
      ]);
      const csv = await textOf(tiletide.exportCsv(name, { bbox: bbox.split(',').map(Number) }));
      expect(csv.trim().split('\n').slice(1), name).toHaveLength(2);
    }
  },
);
