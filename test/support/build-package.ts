import { execSync } from 'node:child_process';

/** Tests of the command line run the compiled package, as users do. */
export default function buildPackage() {
  execSync('npm run --silent build', { stdio: 'inherit' });
}
