import { expect, test } from 'vitest';
import { chunksOf, objectsOf, valuesOf, writtenByPyArrow } from '../../support/parquet.js';

const WKB = Buffer.from('0101000000000000000000f03f0000000000000040', 'hex');
const POINT = { type: 'Point', coordinates: [1, 2] };
const SCRIPT = `
wkb = struct.pack('<BIdd', 1, 1, 1, 2)
def projjson(authority, code): return {'type': 'ProjectedCRS', 'id': {'authority': authority, 'code': code}}
def geo(name, values, **column):
    metadata = {'version': '1.1.0', 'primary_column': 'g', 'columns': {'g': {'encoding': 'WKB', **column}}}
    write(name, pa.table({'n': [0], 'g': values}).replace_schema_metadata({'geo': json.dumps(metadata)}))
class Wkb(pa.ExtensionType):
    def __init__(self, crs):
        self.crs = crs
        super().__init__(pa.binary(), 'geoarrow.wkb')
    def __arrow_ext_serialize__(self): return json.dumps({'crs': self.crs}).encode()
    @classmethod
    def __arrow_ext_deserialize__(cls, storage, text): return cls(json.loads(text)['crs'])
def native(name, crs): write(name, {'g': Wkb(crs).wrap_array(pa.array([wkb]))}, store_schema=False)

geo('plain', [wkb])
geo('4326', [wkb], crs=projjson('EPSG', 4326))
geo('27700', [wkb], crs=projjson('EPSG', 27700))
geo('custom', [wkb], crs={'type': 'ProjectedCRS', 'name': 'Site grid'})
geo('point', [{'x': 1.0, 'y': 2.0}], encoding='point', crs=projjson('EPSG', 3857))
geo('line', [[{'x': 1.0, 'y': 2.0}, {'x': 3.0, 'y': 4.0}]], encoding='linestring')
native('native', 'OGC:CRS84')
native('native-srid', 'srid:2154')
native('native-projjson', projjson('EPSG', 27700))
`;

test('gives geometry as it is stored in a table, and as GeoJSON in a text', async ({ skip }) => {
  const pathOf = writtenByPyArrow(SCRIPT, skip);
  for (const path of ['plain', 'native'].map(pathOf)) {
    expect(await valuesOf(path, ['g', 'g.coordinates.1'])).toEqual([[WKB, 2]]);
    expect((await objectsOf(path))[0].g).toEqual(POINT);
  }
  expect(await valuesOf(pathOf('point'), ['g', 'g.x'])).toEqual([[{ x: 1, y: 2 }, 1]]);
  expect((await objectsOf(pathOf('point')))[0].g).toEqual({ ...POINT, x: 1, y: 2 });
  expect(JSON.stringify((await objectsOf(pathOf('line')))[0].g)).toBe(
    '{"type":"LineString","coordinates":[[1,2],[3,4]]}',
  );
});

test('declares the coordinate system of a geometry that is read', async ({ skip }) => {
  const pathOf = writtenByPyArrow(SCRIPT, skip);
  const crsOf = async (name, fields) => (await chunksOf(pathOf(name), { fields }))[0].records.crs;
  for (const name of ['plain', '4326', 'native']) expect(await crsOf(name, ['g'])).toBeUndefined();
  expect(await crsOf('27700', ['g'])).toBe('EPSG:27700');
  expect(await crsOf('27700')).toBe('EPSG:27700');
  expect(await crsOf('27700', ['n'])).toBeUndefined();
  expect(await crsOf('point', ['g.x'])).toBe('EPSG:3857');
  expect(await crsOf('native-srid', ['g'])).toBe('EPSG:2154');
  expect(await crsOf('native-projjson', ['g'])).toBe('EPSG:27700');
  expect(await crsOf('custom', ['n'])).toBeUndefined();
  await expect(crsOf('custom', ['g'])).rejects.toThrow('the coordinate system of the column "g" has no code');
});
