// WebAssembly gives inner loops the vector instructions that JavaScript lacks.
import compile from 'watr/compile';
import { sum } from './arrays.js';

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

  /** Takes each function in the WebAssembly text format: its parameters, locals and body. */
  constructor(
    private readonly source: string,
    private readonly second = '',
  ) {}

  /** Allocates zeroed arrays in the functions' memory. Arrays from earlier calls must no longer be used. */
  arrays(lengths: readonly number[]): Float64Array[] {
    const total = sum(lengths);
    if (8 * total > this.buffer.byteLength) {
      const memory = new WebAssembly.Memory({ initial: Math.ceil((8 * total) / PAGE_BYTES) });
      const text = `(module (import "kernel" "memory" (memory 1)) (func (export "run") ${this.source}) (func (export "second") ${this.second}))`;
      this.compiled ??= new WebAssembly.Module(compile(text) as Uint8Array);
      const { exports } = new WebAssembly.Instance(this.compiled, { kernel: { memory } });
      [this.run, this.runSecond] = [exports.run, exports.second];
      this.buffer = memory.buffer;
    }
    const all = new Float64Array(this.buffer, 0, total).fill(0);
    let end = 0;
    return lengths.map((length) => all.subarray(end, (end += length)));
  }
}
