import { expect, test } from 'vitest';
import { commandIn } from '../../support/command.js';
import { folderWith, open } from '../../support/helpers.js';
import { EXPECTATIONS } from './expectations.js';
import { exportOf, LAYERS, messageOf, trips } from './layers.js';

/** Streams every layer through a worker that is killed and started again, and compares with a build of the same records. */
export function streamedEqualsBuilt(optionsOf) {
  test(
    'every index and aggregate streams, through a kill, to what a build gives',
    { timeout: 400_000 },
    async () => {
      const records = trips(3000);
      const parts = [0, 1, 2].map((part) => records.slice(1000 * part, 1000 * (part + 1)));
      const { namespace = 'local', ...connection } = optionsOf();
      const options = { ...connection, namespace };
      const json = `${namespace}_trips`;
      const text = `${namespace}_messages`;
      const names = Object.keys(LAYERS);
      const layerOf = (name) => ({
        name,
        ...LAYERS[name],
        source: { topic: name === 'topics' ? text : json },
      });
      const folder = folderWith(
        Object.fromEntries([
          ...names.map((name) => [`${name}.json`, JSON.stringify(layerOf(name))]),
          ...parts.map((part, index) => [
            `json/${index}.ndjson`,
            part.map((record) => JSON.stringify(record)).join('\n'),
          ]),
          ...parts.map((part, index) => [`text/${index}.txt`, part.map(messageOf).join('\n')]),
        ]),
      );
      const command = commandIn(folder, options);
      const streamed = await open(options);
      const built = await open();
      async function publish(index) {
        await streamed.publishFiles(json, [`${folder}/json/${index}.ndjson`]);
        await streamed.publishFiles(text, [`${folder}/text/${index}.txt`], { as: 'text' });
      }
      const run = ['run', ...names.map((name) => `${name}.json`), '--partitions', '2'];

      await publish(0);
      const first = command.start(...run);
      const lags = async () => (await streamed.layers()).map(({ lag }) => lag);
      await expect.poll(lags, { timeout: 200_000, interval: 1000 }).toEqual(names.map(() => 0));
      await publish(1);
      await expect.poll(async () => (await streamed.status('ipv4')).accepted).toBeGreaterThan(1000);
      first.child.kill('SIGKILL');
      await first.done;
      await publish(2);
      await command.ok(...run, '--until-caught-up');

      for (const name of names) {
        const { accepted, filtered, rejected, analytics } = await built.build(layerOf(name), [
          `${folder}/${name === 'topics' ? 'text' : 'json'}`,
        ]);
        const status = await streamed.status(name);
        expect([name, status.accepted, status.filtered, status.rejected, status.analytics]).toEqual([
          name,
          accepted,
          filtered,
          rejected,
          analytics,
        ]);
        const { rows } = await exportOf(streamed, name);
        EXPECTATIONS[name]?.(rows, records);
        // The top words alone depend on how the records were split, and their expectation has held them to their error.
        const close = (cell) => (Number.isFinite(cell) ? expect.closeTo(cell, 8) : cell);
        if (name !== 'top')
          expect(rows, name).toEqual((await exportOf(built, name)).rows.map((row) => row.map(close)));
        expect(await streamed.verify(name), name).toMatchObject({ ok: true, differences: [] });
      }
    },
  );
}
