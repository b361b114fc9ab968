// WebAssembly gives inner loops the vector instructions that JavaScript lacks.
import { readFileSync } from 'node:fs';
import { sum } from './arrays.js';
import { builtFile } from './built-files.js';

const PAGE_BYTES = 2 ** 16;

type Run = (...numbers: number[]) => void;

/** Node's type definitions do not declare `WebAssembly`. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (pages: { initial: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: { run: Run; second: Run } };
};

/** One or two WebAssembly functions and their memory, which is expensive to allocate and so is reused. */
export class KernelMemory {
  private buffer = new ArrayBuffer(0);
  private compiled?: object;
  /** Runs the first function, once `arrays` has been called. Pass an array as its `byteOffset`. */
  run: Run = () => undefined;
  /** Runs the second function in the same way, if there is one. */
  runSecond: Run = () => undefined;

  /** Takes a name such as `core/terrain/rises`. The build assembles the file of that name that ends in `.wat.ts`. */
  constructor(private readonly name: string) {}

  /** Allocates zeroed arrays in the functions' memory. Arrays from earlier calls must no longer be used. */
  arrays(lengths: readonly number[]): Float64Array[] {
    const total = sum(lengths);
    if (8 * total > this.buffer.byteLength) {
      const memory = new WebAssembly.Memory({ initial: Math.ceil((8 * total) / PAGE_BYTES) });
      this.compiled ??= new WebAssembly.Module(readFileSync(builtFile(`${this.name}.wasm`)));
      const { exports } = new WebAssembly.Instance(this.compiled, { kernel: { memory } });
      [this.run, this.runSecond] = [exports.run, exports.second];
      this.buffer = memory.buffer;
    }
    const all = new Float64Array(this.buffer, 0, total).fill(0);
    let end = 0;
    return lengths.map((length) => all.subarray(end, (end += length)));
  }
}
