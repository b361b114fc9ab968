// Prepares what the product needs of its build tools, so that users need not install those.
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { globSync } from 'tinyglobby';
import compile from 'watr/compile';
import { CITIES, jsonOfCities } from './cities.js';

const LARGE_CITY = 100_000;

const require = createRequire(import.meta.url);

mkdirSync('dist/assets');
copyFileSync(require.resolve('dejavu-fonts-ttf/ttf/DejaVuSans.ttf'), 'dist/assets/DejaVuSans.ttf');
copyFileSync(require.resolve('dejavu-fonts-ttf/LICENSE'), 'dist/assets/DejaVuSans-LICENSE.txt');

// `init` names the nearest large city, and the whole list of places is too slow to load for that.
const cities = CITIES.filter(
  ({ population, featureCode }) =>
    featureCode === 'PPLC' || (population >= LARGE_CITY && featureCode !== 'PPLX'),
);
writeFileSync('dist/assets/cities.json', jsonOfCities(cities));

// Each of these files exports one or two functions in WebAssembly's text format: their parameters, locals and body.
for (const file of globSync('dist/**/*.wat.js')) {
  const { run, second = '' } = (await import(pathToFileURL(file).href)) as { run: string; second?: string };
  const functions = `(func (export "run") ${run}) (func (export "second") ${second})`;
  const module = compile(`(module (import "kernel" "memory" (memory 1)) ${functions})`) as Uint8Array;
  writeFileSync(file.replace(/wat\.js$/, 'wasm'), module);
}
