import { createRequire } from 'node:module';

/** Loads a CommonJS library when it is first needed. Most layers need few of them, and each thread loads its own. */
export const loadLibrary: (name: string) => unknown = createRequire(import.meta.url);
