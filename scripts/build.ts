// Makes dist/ afresh. `npm run typecheck` checks the types, which would double the time of this.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';

/** Scripts and containers may name an entry point by the path that it was released under. */
const RELEASED_PATHS = {
  'cli/main.js': 'apps/cli/main.js',
  'library/index.js': 'apps/library/index.js',
  'library/raster.js': 'apps/library/raster.js',
  'custom/index.js': 'model/modules/index.js',
  'live/index.js': 'apps/live/index.js',
};

const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');

rmSync('dist', { recursive: true, force: true });
for (const project of ['tsconfig.build.json', 'src/apps/live'])
  execFileSync(process.execPath, [compiler, '-p', project, '--noCheck'], { stdio: 'inherit' });
for (const [released, entry] of Object.entries(RELEASED_PATHS)) {
  mkdirSync(dirname(`dist/${released}`), { recursive: true });
  writeFileSync(`dist/${released}`, `#!/usr/bin/env node\nexport * from '../${entry}';\n`, { mode: 0o755 });
}
chmodSync('dist/apps/cli/main.js', 0o755);
await import('./build-assets.js');
await import('./build-dashboard.js');
