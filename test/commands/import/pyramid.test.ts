import { expect, test } from 'vitest';
import { open } from '../../support/helpers.js';
import { expectSameCells, randomRows, rasterFolder } from '../../support/rasters.js';

/** Gives the greatest of every four cells. */
function halved({ width, height, cells }) {
  const half = { width: Math.ceil(width / 2), height: Math.ceil(height / 2) };
  half.cells = Array(half.width * half.height).fill(NaN);
  cells.forEach((value, at) => {
    const to = (Math.floor(at / width) >> 1) * half.width + ((at % width) >> 1);
    if (!Number.isNaN(value) && !(half.cells[to] >= value)) half.cells[to] = value;
  });
  return half;
}

test.for([1, 2])(
  'each level of a mosaic is made from the one below, on %i threads',
  async (threads, { skip }) => {
    const folder = rasterFolder(skip);
    const tiletide = await open();
    // The long file spans three tasks. Two more lie over it and beside it. The last comes later, in a task with the first.
    const files = [
      [4200, 10, 50],
      [300, 11, 50.05],
      [300, 14, 47],
      [300, 51, 50.05],
    ].map(([width, west, south], at) => {
      const rows = randomRows(width, 12, 0.3, at).map((row) => row.map((value) => value && value + 10 * at));
      return folder.write(`${at}.tif`, rows, { west, south });
    });
    await tiletide.import(files.slice(0, 3), 'r', { layout: 'native', resampling: 'max', threads });
    for (const later of [[], [files[3]]]) {
      if (later.length > 0) await tiletide.import(later, 'r', { threads });
      folder.gdal('gdalbuildvrt', '-overwrite', 'all.vrt', ...files.slice(0, 3), ...later);
      const { info, cells } = folder.read('all.vrt');
      let expected = { width: info.size[0], height: info.size[1], cells };
      for (let z = 5; z >= 0; z--, expected = halved(expected)) {
        await tiletide.exportFiles('r', 'geotiff', folder.path('ours.tif'), { levels: [z] });
        expectSameCells(folder.read('ours.tif').cells, expected.cells, 0, `level ${z}`);
      }
    }
  },
);

test('a level is the same whether or not the layer keeps those below it', async ({ skip }) => {
  const folder = rasterFolder(skip);
  const tiletide = await open();
  const files = [0, 1].map((at) =>
    folder.write(`${at}.tif`, randomRows(2000, 8, 0.8, at), { west: 10 + 15 * at }),
  );
  const statusOf = async (levels) =>
    (await tiletide.import(files, 'r', { levels, resampling: 'average', replace: true })).levels;
  const all = await statusOf([2, 3, 4, 5, 6, 7, 8]);
  expect(await statusOf([2, 6, 8])).toEqual({ 2: all[2], 6: all[6], 8: all[8] });
  expect(all[2].bins).toBeGreaterThan(90);
});
