import { expect, test } from 'vitest';
import { CAUGHT_UP, exportedRows, open } from '../../support/helpers.js';
import { rasterFolder } from '../../support/rasters.js';
import { clusterOptions, skipWithoutServers } from '../../support/servers.js';

skipWithoutServers();

test('events per head follow a Kafka topic, and a raster that is imported into Cassandra again', async ({
  skip,
}) => {
  const options = clusterOptions();
  const folder = rasterFolder(skip);
  const tiletide = await open(options);
  const topic = options.namespace;
  const stream = async (count) => {
    await tiletide.publish(topic, Array(count).fill({ x: 10.01, y: 50.01 }));
    await tiletide.run([{ name: 'events', source: { topic }, x: 'x', y: 'y', levels: '0-1' }], CAUGHT_UP);
  };
  const addHeads = (count) =>
    tiletide.import(folder.write(`${count}.tif`, [[count]]), 'heads', { like: 'events', resampling: 'sum' });
  const expectRate = async (rate) =>
    expect((await exportedRows(tiletide, 'rate')).map((row) => row[5])).toEqual(
      Array(2).fill(expect.closeTo(rate, 5)),
    );
  await stream(6);
  await addHeads(100);
  await tiletide.add({ name: 'rate', derive: 'events / heads' });
  await expectRate(0.06);
  await stream(4);
  await expectRate(0.1);
  await addHeads(300);
  await expectRate(0.025);
});
