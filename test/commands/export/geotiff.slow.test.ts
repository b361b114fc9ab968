import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { csvOf, fileWith, open } from '../../support/helpers.js';
import { expectSameCells, randomRows, rasterFolder } from '../../support/rasters.js';

async function imported(rows, skip, options = {}) {
  const folder = rasterFolder(skip);
  const tiletide = await open();
  await tiletide.import(folder.write('in.tif', rows, {}, '-oo', 'DATATYPE=Float64'), 'r', {
    layout: 'native',
    ...options,
  });
  return {
    folder,
    write: (options) => tiletide.exportFiles('r', 'geotiff', folder.path('out.tif'), options),
  };
}

test('cells are written in each type', async ({ skip }) => {
  const rows = randomRows(300, 20, 0.8, 1).map((row) => row.map((value) => value && value + 2));
  const { folder, write } = await imported(rows, skip);
  for (const type of ['Byte', 'Int16', 'UInt16', 'Int32', 'UInt32', 'Float32', 'Float64']) {
    await write({ cellType: type === 'Byte' ? 'uint8' : type.toLowerCase() });
    const { info, cells } = folder.read('out.tif');
    expect(info.bands[0].type).toBe(type);
    expectSameCells(cells, rows.flat(), 0, type);
  }
});

test.for([
  ['uint8', 256],
  ['uint8', 255],
  ['uint16', -1],
  ['int32', 1.5],
  ['float32', 1e39],
])('%s refuses %d beside no-data, and leaves no file', async ([cellType, value], { skip }) => {
  const { folder, write } = await imported([[1, null, value]], skip);
  await expect(write({ cellType })).rejects.toThrow(`the value ${value} does not fit ${cellType}`);
  expect(existsSync(folder.path('out.tif'))).toBe(false);
});

test("a cloud-optimised file passes GDAL's validator, and has GDAL's overviews", async ({ skip }) => {
  const rows = randomRows(1100, 600, 0.8, 2).map((row, y) =>
    row.map((value, x) => (x < 600 && y < 300 ? null : value)),
  );
  const { folder, write } = await imported(rows, skip, { resampling: 'average' });
  await write({ cog: true, cellType: 'float32' });
  const validator = ['-m', 'osgeo_utils.samples.validate_cloud_optimized_geotiff', '--full-check=yes'];
  expect(folder.gdal('/usr/bin/python3', ...validator, 'out.tif')).toMatch(
    /^out.tif is a valid cloud optimized/,
  );
  const { info, cells } = folder.read('out.tif');
  expect(info.bands[0].overviews).toHaveLength(3);
  expectSameCells(cells, rows.flat(), 0);
  folder.gdal('gdaladdo', '-r', 'average', 'in.tif', 2);
  for (const name of ['in', 'out'])
    folder.gdal('gdal_translate', '-oo', 'OVERVIEW_LEVEL=0', `${name}.tif`, `${name}-half.tif`);
  expectSameCells(folder.read('out-half.tif').cells, folder.read('in-half.tif').cells, 1e-6);
});

test.for([
  [175, -175],
  [175, 185],
  [-185, -175],
])('a box from %i to %i is one narrow picture', async ([west, east], { skip }) => {
  const folder = rasterFolder(skip);
  const tiletide = await open();
  const points = [
    { x: 178, y: -17, v: 3 },
    { x: -177, y: -16, v: 5 },
    { x: 0, y: -17, v: 7 },
  ];
  await tiletide.build({ name: 'p', x: 'x', y: 'y', levels: '4', value: { aggregate: 'sum', field: 'v' } }, [
    fileWith('p.csv', csvOf(points)),
  ]);
  await tiletide.exportFiles('p', 'geotiff', folder.path('out.tif'), { bbox: [west, -20, east, -15] });
  const { info, cells } = folder.read('out.tif');
  expect(Math.abs(info.size[0] - 4096 / 36)).toBeLessThan(2);
  expect([...cells].filter(Number.isFinite)).toEqual([5, 3]);
  const metres = ({ x, y }) =>
    [(((x + 360) % 360) * Math.PI) / 180, Math.asinh(Math.tan((y * Math.PI) / 180))].map(
      (part) => part * 6378137,
    );
  for (const point of points.slice(0, 2))
    expect(Number(folder.gdal('gdallocationinfo', '-valonly', '-geoloc', 'out.tif', ...metres(point)))).toBe(
      point.v,
    );
});

test.for([175, -185, -180])(
  'a box across the antimeridian is cut from a native raster that starts at %i',
  async (west, { skip }) => {
    const folder = rasterFolder(skip);
    const longitudes = Array.from(
      { length: west === -180 ? 360 : 10 },
      (_, column) => (west + column + 360) % 360,
    );
    const tiletide = await open();
    await tiletide.import(folder.write('in.tif', [longitudes], { west, south: 0, cell: 1 }), 'r', {
      layout: 'native',
    });
    await tiletide.exportFiles('r', 'geotiff', folder.path('out.tif'), { bbox: [178, 0, -178, 1] });
    expect([...folder.read('out.tif').cells]).toEqual([178, 179, 180, 181]);
  },
);

test('three bands of bytes are marked as red, green and blue', async ({ skip }) => {
  const folder = rasterFolder(skip);
  const tiletide = await open();
  await tiletide.import(folder.write('in.tif', [[1, 2]], {}, '-b', 1, '-b', 1, '-b', 1), 'r', {
    layout: 'native',
  });
  const coloursAs = async (cellType) => {
    await tiletide.exportFiles('r', 'geotiff', folder.path('out.tif'), { cellType });
    return folder.read('out.tif').info.bands.map((band) => band.colorInterpretation);
  };
  expect(await coloursAs('uint8')).toEqual(['Red', 'Green', 'Blue']);
  expect(await coloursAs('float32')).toEqual(['Gray', 'Undefined', 'Undefined']);
});
