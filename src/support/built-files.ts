import { fileURLToPath } from 'node:url';

/** Gives the path of a file that the build has put in dist/. It is right also when the code runs from its source. */
export function builtFile(name: string): string {
  return fileURLToPath(new URL(`../../dist/${name}`, import.meta.url));
}
