import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const ON_SERVERS = 'test/**/*.servers.test.ts';
const SLOW = 'test/**/*.slow.test.ts';
const PACKAGE = 'test/package/*.test.ts';
const FAULTS = 'test/faults/*.test.ts';
const DIST = fileURLToPath(new URL('dist/', import.meta.url));

const shared = {
  testTimeout: 300_000,
  hookTimeout: 300_000,
  expect: { poll: { timeout: 120_000, interval: 100 } },
  // Node itself loads what was compiled: Vitest's loader turns each imported name into a getter, which slows hot loops.
  alias: [{ find: /^(\.\.\/)+src\//, replacement: DIST }],
  server: { deps: { external: [/\/dist\//] } },
};
const withServers = { ...shared, globalSetup: 'test/support/start-servers.ts' };
const withObjectStore = {
  ...shared,
  globalSetup: [withServers.globalSetup, 'test/support/start-object-store.ts'],
};

export default defineConfig({
  test: {
    globalSetup: 'test/support/prepare.ts',
    // Many tests wait for a timeout or a server, so even two cores have room for several.
    maxWorkers: 4,
    projects: [
      {
        test: {
          ...shared,
          name: 'embedded',
          include: ['test/**/*.test.ts'],
          exclude: [ON_SERVERS, SLOW, PACKAGE, FAULTS],
        },
      },
      { test: { ...withServers, name: 'servers', include: [ON_SERVERS] } },
      // Four of these share the cores, so each takes several times as long as it does alone.
      { test: { ...withObjectStore, name: 'slow', include: [SLOW], testTimeout: 900_000 } },
      { test: { ...withServers, name: 'package', include: [PACKAGE] } },
      { test: { ...shared, name: 'faults', include: [FAULTS], fileParallelism: false } },
    ],
  },
});
