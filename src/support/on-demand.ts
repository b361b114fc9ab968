import { createRequire } from 'node:module';

/** Loads a CommonJS library on first use. Most layers need few libraries, and each thread loads its own copies. */
export const loadLibrary: (name: string) => unknown = createRequire(import.meta.url);
