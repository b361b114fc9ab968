import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import * as R from '../../../src/apps/library/raster.js';
import { seededRandom } from '../../support/helpers.js';
import { withSciPy } from '../../support/programs.js';
import {
  expectSameCells,
  rasterFolder,
  VOLCANO,
  VOLCANO_BOUNDS,
  volcanoSamples,
} from '../../support/rasters.js';

const CELLS = R.lattice(VOLCANO_BOUNDS, VOLCANO.width, VOLCANO.height);
const POINTS = volcanoSamples(120, 1);
const listed = ({ xs, ys }) => ({ xs: [...xs], ys: [...ys] });
const ARRAYS = `
x, y, z = (np.array([point[key] for point in given["points"]]) for key in ("x", "y", "value"))
xs, ys = np.array(given["xs"], float), np.array(given["ys"], float)
places = np.c_[x, y]
cells = np.stack(np.meshgrid(xs, ys), -1).reshape(-1, 2)`;

test.for([
  ['invdist:power=2', () => R.idw(POINTS, CELLS)],
  ['invdist:power=3.5', () => R.idw(POINTS, CELLS, { power: 3.5 })],
  ['invdist:power=2:radius1=50:radius2=50:nodata=-99', () => R.idw(POINTS, CELLS, { radius: 50 })],
  ['linear:radius=0:nodata=-99', () => R.tin(POINTS, CELLS)],
  ['nearest', () => R.nearestValue(POINTS, CELLS)],
])('gdal_grid agrees: %s', ([algorithm, interpolate], { skip }) => {
  const { gdal, path, read } = rasterFolder(skip);
  writeFileSync(
    path('p.csv'),
    `WKT,n\n${POINTS.map(({ x, y, value }) => `POINT Z (${x} ${y} ${value}),0\n`).join('')}`,
  );
  const exactly = ['GDAL_USE_AVX', 'GDAL_USE_SSE'].flatMap((key) => ['--config', key, 'NO']);
  const place = `-txe 0 870 -tye 610 0 -outsize 87 61 -ot Float64`.split(' ');
  gdal('gdal_grid', ...exactly, '-a', algorithm, ...place, 'p.csv', 'grid.tif');
  const { info, cells } = read('grid.tif');
  const rows = R.toRows({ ...VOLCANO, values: cells });
  expectSameCells(interpolate().values, (info.geoTransform[5] > 0 ? rows.reverse() : rows).flat(), 1e-9);
});

test('each model and method of kriging agrees with PyKrige, or with its equations in NumPy', ({ skip }) => {
  const cases = ['linear', 'spherical', 'exponential', 'gaussian', 'circular', 'wave'].flatMap((model) =>
    ['simple', 'ordinary', 'universal']
      .filter((method) => method !== 'simple' || model !== 'linear')
      .map((method) => ({ method, variogram: { model, range: 300, sill: 600, nugget: 5 } })),
  );
  const cells = R.lattice(VOLCANO_BOUNDS, 29, 21);
  const script = `${ARRAYS}
from pykrige import OrdinaryKriging, UniversalKriging, variogram_models as models
from scipy.spatial.distance import cdist
def circular(m, d):
    h = np.minimum(d / m[1], 1)
    return m[2] + m[0] * (1 - 2 / np.pi * (np.arccos(h) - h * np.sqrt(1 - h * h)))
own = {"circular": circular, "wave": lambda m, d: m[2] + m[0] * (1 - np.sinc(d / m[1]))}
result = []
for case in given["cases"]:
    name = case["variogram"]["model"]
    # PyKrige's Gaussian range is 7/4 of its scale, where ours is the root of 3.
    numbers = {"linear": [595 / 300, 5], "gaussian": [595, 300 * 7 / 4 / 3 ** 0.5, 5]}.get(name, [595, 300, 5])
    model = own.get(name) or getattr(models, name + "_variogram_model")
    if case["method"] == "simple":
        covariance = lambda d: np.where(d == 0, 600, 600 - model(numbers, d))
        near = covariance(cdist(places, cells))
        weights = np.linalg.solve(covariance(cdist(places, places)), near)
        result.append([z.mean() + (z - z.mean()) @ weights, 600 - (weights * near).sum(0)])
        continue
    options = dict(variogram_model="custom", variogram_parameters=numbers, variogram_function=model)
    kriging = (OrdinaryKriging(x, y, z, **options) if case["method"] == "ordinary"
        else UniversalKriging(x, y, z, drift_terms=["regional_linear"], **options))
    result.append([np.array(part).ravel() for part in kriging.execute("grid", xs, ys)])`;
  const expected = withSciPy(script, { points: POINTS, cases, ...listed(cells) }, skip);
  cases.forEach((options, at) => {
    const model = R.fitKriging(POINTS, options);
    expectSameCells(R.krige(model, cells).values, expected[at][0], 1e-8, JSON.stringify(options));
    expectSameCells(R.krigingVariance(model, cells).values, expected[at][1], 1e-7, JSON.stringify(options));
  });
});

test('the semivariogram is that of SciPy, and no fit of SciPy’s is closer to it', ({ skip }) => {
  const lags = R.empiricalVariogram(POINTS);
  const fits = ['linear', 'spherical', 'exponential', 'gaussian', 'circular', 'wave'].map((model) =>
    R.fitVariogram(lags, model),
  );
  const script = `${ARRAYS}
from scipy.optimize import least_squares
from scipy.spatial.distance import pdist
d, g = pdist(places), pdist(z[:, None], "sqeuclidean") / 2
h, gamma, pairs = (stats.binned_statistic(d, v, how, 15, (0, d.max() / 2)).statistic for v, how in ((d, "mean"), (g, "mean"), (g, "count")))
cap = lambda r: np.minimum(r, 1)
shapes = dict(linear=lambda r: r, spherical=lambda r: 1.5 * cap(r) - cap(r) ** 3 / 2, exponential=lambda r: -np.expm1(-3 * r),
    gaussian=lambda r: -np.expm1(-3 * r * r), wave=lambda r: 1 - np.sinc(r),
    circular=lambda r: 1 - 2 / np.pi * (np.arccos(cap(r)) - cap(r) * np.sqrt(1 - cap(r) ** 2)))
errors = []
for fit in given["fits"]:
    misses = lambda p: (p[0] + p[1] * shapes[fit["model"]](h / p[2]) - gamma) * pairs ** 0.5 / h
    best = min(least_squares(misses, [1, 500, start], bounds=([0, 0, h[0]], [np.inf, np.inf, 4 * h[-1]])).cost for start in (100, 400, 1500))
    errors.append((misses([fit["nugget"], fit["sill"] - fit["nugget"], fit["range"]]) ** 2).sum() / 2 / best)
result = [np.c_[h, gamma, pairs].ravel(), errors]`;
  const [table, errors] = withSciPy(script, { points: POINTS, fits, ...listed(CELLS) }, skip);
  expectSameCells(lags.flatMap(Object.values), table);
  for (const error of errors) expect(error).toBeCloseTo(1, 4);
});

test('geostatistical kriging settles where its plane and its semivariogram fit each other', ({ skip }) => {
  const points = POINTS.map((point) => ({ ...point, value: point.value + point.x / 5 }));
  const model = R.fitKriging(points, { method: 'geostatistical', variogram: 'exponential' });
  const script = `${ARRAYS}
from pykrige import UniversalKriging
from scipy.spatial.distance import cdist
v = given["variogram"]
d = cdist(places, places)
inverse = np.linalg.inv(np.where(d == 0, v["sill"], (v["sill"] - v["nugget"]) * np.exp(-3 * d / v["range"])))
terms = np.c_[np.ones(len(z)), places]
residuals = z - terms @ np.linalg.solve(terms.T @ inverse @ terms, terms.T @ inverse @ z)
kriging = UniversalKriging(x, y, z, "exponential", [v["sill"], v["range"], v["nugget"]], drift_terms=["regional_linear"])
result = [residuals, np.array(kriging.execute("grid", xs, ys)[0]).ravel()]`;
  const [residuals, estimates] = withSciPy(
    script,
    { points, variogram: model.variogram, ...listed(CELLS) },
    skip,
  );
  expectSameCells(R.krige(model, CELLS).values, estimates, 1e-8);
  const refit = R.fitVariogram(
    R.empiricalVariogram(points.map((point, at) => ({ ...point, value: residuals[at] }))),
    'exponential',
  );
  const universal = R.fitKriging(points, { method: 'universal', variogram: 'exponential' }).variogram;
  expect(refit.sill / model.variogram.sill).toBeCloseTo(1, 2);
  expect(universal.sill / model.variogram.sill).not.toBeCloseTo(1, 2);
});

test.for(['linear', 'spherical', 'exponential', 'gaussian', 'circular', 'wave'])(
  'a fitted %s model brings the volcano back from 300 of its heights',
  (variogram) => {
    const { values } = R.krige(R.fitKriging(volcanoSamples(300, 2), { variogram }), CELLS);
    const squares = values.reduce((total, value, at) => total + (value - VOLCANO.values[at]) ** 2, 0);
    // Its heights have a standard deviation of 26 m.
    expect(Math.sqrt(squares / values.length)).toBeLessThan(7);
  },
);

const point = (x, y, value) => ({ x, y, value });
const AWKWARD = {
  one: [point(5, 5, 3)],
  two: [point(5, 5, 3), point(305, 5, 9)],
  duplicates: [
    point(5, 5, 2),
    point(5, 5, 4),
    point(305, 5, 9),
    point(105, 405, 1),
    point(105, 405, 1),
    point(600, 300, 7),
  ],
  'near duplicates': [...POINTS, ...POINTS.map(({ x, y, value }) => point(x + 1e-9, y, value + 1))],
  collinear: [0, 1, 2, 3, 4, 5].map((step) => point(5 + 100 * step, 5 + 50 * step, (step * step) % 7)),
  equal: POINTS.map(({ x, y }) => point(x, y, 0.1)),
  'no-data': [point(5, 5, 3), point(9, 9, NaN)],
};

test.for(Object.keys(AWKWARD))('awkward points give a whole and sensible surface: %s', (name) => {
  const points = AWKWARD[name];
  const cells = R.lattice(VOLCANO_BOUNDS, 12, 9);
  const known = points.map(({ value }) => value).filter(Number.isFinite);
  const min = Math.min(...known);
  const max = Math.max(...known);
  const isSensible = (value) => value > min - 2 * (max - min) - 1e-9 && value < max + 2 * (max - min) + 1e-9;
  expect(R.idw(points, cells).values.every(isSensible)).toBe(true);
  for (const method of ['simple', 'ordinary', 'universal', 'geostatistical']) {
    for (const variogram of ['spherical', 'exponential', 'gaussian', 'circular', 'wave', 'linear']) {
      if (method === 'simple' && variogram === 'linear') continue;
      const model = R.fitKriging(points, { method, variogram });
      expect(
        [...R.krige(model, cells).values].filter((value) => !isSensible(value)),
        `${method} ${variogram}`,
      ).toEqual([]);
      if (model.isFlat) expect(() => R.krigingVariance(model, cells)).toThrow('too few or too alike');
      else expect(R.krigingVariance(model, cells).values.every((value) => value >= 0)).toBe(true);
    }
  }
});

test('duplicates count as their mean, and what cannot be done is refused by name', () => {
  const corner = R.lattice([0, 0, 10, 10], 1, 1);
  for (const { values } of [
    R.idw(AWKWARD.duplicates, corner),
    R.tin(AWKWARD.duplicates, corner),
    R.krige(R.fitKriging(AWKWARD.duplicates), corner),
  ])
    expect(values[0]).toBeCloseTo(3, 9);
  expect(() => R.tin(AWKWARD.two, CELLS)).toThrow('need points in 3 places, and there are 2');
  expect(() => R.tin(AWKWARD.collinear, CELLS)).toThrow('all 6 points lie on one line');
  expect(() => R.idw([], CELLS)).toThrow('no point');
  expect(() => R.fitKriging([point(NaN, 1, 1)])).toThrow('three finite numbers');
  expect(() => R.fitKriging(POINTS, { method: 'simple', variogram: 'linear' })).toThrow('levels off');
  expect(() => R.fitKriging(POINTS, { variogram: 'cubic' })).toThrow('the models are');
});

test('distances are those of SciPy’s transform, and of its tree for points far outside', ({ skip }) => {
  const random = seededRandom(5);
  const cells = R.lattice([0, 0, 2 * 150, 3 * 131], 150, 131);
  const onCells = [0.0002, 0.01, 0.4].map((share) =>
    [...cells.ys].flatMap((y) => [...cells.xs].flatMap((x) => (random() < share ? [{ x, y }] : []))),
  );
  const far = Array.from({ length: 300 }, (_, at) => ({ x: 1e6 * Math.cos(at), y: 1e6 * Math.sin(at) }));
  const script = `
from scipy.spatial import cKDTree
result = []
for points in given["onCells"]:
    empty = np.ones((131, 150))
    for point in points: empty[130 - int(point["y"] / 3), int(point["x"] / 2)] = 0
    result.append(ndimage.distance_transform_edt(empty, sampling=(3, 2)).ravel())
cells = np.stack(np.meshgrid(given["xs"], given["ys"]), -1).reshape(-1, 2)
result.append(cKDTree([[point["x"], point["y"]] for point in given["far"]]).query(cells)[0])`;
  const expected = withSciPy(script, { onCells, far, ...listed(cells) }, skip);
  [...onCells, far].forEach((points, at) =>
    expectSameCells(R.distance(points, cells).values, expected[at], 1e-12),
  );
});

test('many points in few columns, off the cells and beyond them, give the distances of a plain search', () => {
  const random = seededRandom(7);
  const points = Array.from({ length: 400 }, () => ({
    x: 1e7 + 1.7 * Math.floor(50 * random()) - 20,
    y: 90 * random() - 20,
  }));
  const upright = R.lattice([1e7, 0, 1e7 + 40, 50], 41, 37);
  for (const cells of [upright, { ...upright, xs: upright.xs.toReversed(), ys: upright.ys.toReversed() }]) {
    const expected = [...cells.ys].flatMap((y) =>
      [...cells.xs].map((x) => Math.min(...points.map((point) => Math.hypot(point.x - x, point.y - y)))),
    );
    expectSameCells(R.distance(points, cells).values, expected, 1e-9);
  }
});

test('on the globe, distances are haversines, also across the antimeridian and the poles', () => {
  const random = seededRandom(6);
  const points = Array.from({ length: 40 }, () => ({ x: 360 * random() - 180, y: 180 * random() - 90 }));
  const cells = R.lattice([-180, -90, 180, 90], 144, 72, { spherical: true });
  const half = (degrees) => Math.sin((degrees * Math.PI) / 360) ** 2;
  const cos = (degrees) => Math.cos((degrees * Math.PI) / 180);
  const metres = (x, y, to) =>
    2 * 6371008.8 * Math.asin(Math.sqrt(half(to.y - y) + cos(y) * cos(to.y) * half(to.x - x)));
  const expected = [...cells.ys].flatMap((y) =>
    [...cells.xs].map((x) => Math.min(...points.map((to) => metres(x, y, to)))),
  );
  expectSameCells(R.distance(points, cells).values, expected);
});

test('triangles and cells are those of Qhull, with their rings anticlockwise', ({ skip }) => {
  const script = `${ARRAYS}
from scipy.spatial import ConvexHull, Delaunay, Voronoi
# Mirrored in each side of the box, the points' cells end at it.
diagram = Voronoi(np.r_[places, np.c_[-x, y], np.c_[1740 - x, y], np.c_[x, -y], np.c_[x, 1220 - y]])
areas = [ConvexHull(diagram.vertices[diagram.regions[region]]).volume for region in diagram.point_region[:len(z)]]
result = [sorted([ConvexHull(places[corners]).volume, z[corners].mean()] for corners in Delaunay(places).simplices), sorted(zip(areas, z))]`;
  const [triangles, cells] = withSciPy(script, { points: POINTS, ...listed(CELLS) }, skip);
  const areaOf = (ring) =>
    ring.slice(1).reduce((area, [x, y], at) => area + (ring[at][0] * y - x * ring[at][1]) / 2, 0);
  const measured = (figures) =>
    figures
      .map(({ geometry, properties }) => [areaOf(geometry.coordinates[0]), properties.value])
      .sort((a, b) => a[0] - b[0])
      .flat();
  expectSameCells(measured(R.delaunay(POINTS)), triangles.flat(), 1e-8);
  expectSameCells(measured(R.voronoi(POINTS, VOLCANO_BOUNDS)), cells.flat(), 1e-8);
  const lattice = [...CELLS.xs]
    .slice(0, 9)
    .flatMap((x) => [...CELLS.ys].slice(0, 9).map((y) => point(x, y, 0)));
  for (const points of [AWKWARD.one, AWKWARD.two, AWKWARD.collinear, lattice]) {
    const figures = R.voronoi(points, VOLCANO_BOUNDS);
    expect(figures).toHaveLength(points.length);
    expect(figures.reduce((total, { geometry }) => total + areaOf(geometry.coordinates[0]), 0)).toBeCloseTo(
      870 * 610,
      2,
    );
  }
  expect(R.delaunay(AWKWARD.collinear)).toEqual([]);
});

test.for(['gaussian', 'wave'])(
  'a fitted %s model stays near smooth readings that were rounded',
  (variogram) => {
    const truth = (x, y) => 14 + 6 * Math.sin(x / 150 + y / 200) * Math.cos(y / 150);
    const points = volcanoSamples(200, 3).map(({ x, y }) => point(x, y, Number(truth(x, y).toFixed(1))));
    const { values } = R.krige(R.fitKriging(points, { variogram }), R.lattice([-90, -90, 960, 700], 30, 20));
    expect(Math.max(...values.map((value) => Math.abs(value - 14)))).toBeLessThan(12);
  },
);

test.for(['universal', 'geostatistical'])(
  '%s kriging finds no slope across a nearly straight line',
  (method) => {
    const road = Array.from({ length: 12 }, (_, at) =>
      point(Math.round(70.3 * at), Math.round(31.7 * at), 15 + 3 * Math.sin(1.7 * at)),
    );
    const { values } = R.krige(R.fitKriging(road, { method }), CELLS);
    expect(Math.max(...values.map((value) => Math.abs(value - 15)))).toBeLessThan(5);
  },
);

test('universal kriging is the same across the antimeridian as anywhere else', () => {
  const [here, there] = [0, 180].map((middle) => {
    const points = POINTS.map(({ x, y, value }) =>
      point(((middle + x / 100 - 4 + 180) % 360) - 180, y / 100 - 20, value + x / 5),
    );
    const cells = R.lattice([middle - 6, -21, middle + 6, -13], 12, 8, { spherical: true });
    return R.krige(R.fitKriging(points, { method: 'universal', spherical: true }), cells).values;
  });
  expectSameCells(there, here, 1e-6);
});

test("kriging with a quadratic trend equals PyKrige's", ({ skip }) => {
  const cells = R.lattice(VOLCANO_BOUNDS, 12, 9);
  const script = `${ARRAYS}
from pykrige import UniversalKriging
terms = [lambda x, y, i=i, j=j: (x / 1000) ** i * (y / 1000) ** j for i, j in [(1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]]
kriging = UniversalKriging(x, y, z, "spherical", [600, 300, 5], drift_terms=["functional"], functional_drift=terms)
result = [np.array(part).ravel() for part in kriging.execute("grid", xs, ys)]`;
  const [values, variances] = withSciPy(script, { points: POINTS, ...listed(cells) }, skip);
  const variogram = { model: 'spherical', range: 300, sill: 600, nugget: 5 };
  const model = R.fitKriging(POINTS, { method: 'universal', trend: 'quadratic', variogram });
  expectSameCells(R.krige(model, cells).values, values, 1e-8);
  expectSameCells(R.krigingVariance(model, cells).values, variances, 1e-7);
});
