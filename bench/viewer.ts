// One open map, which asks for what `LiveLayer` asks for. It only counts bytes, to leave the machine to the server.
import { get } from 'node:http';
import { connect, type Socket } from 'node:net';
import { pathOf, type TileRange, tilesIn } from '../src/apps/live/tile-range.js';
import { TILES } from '../src/core/pyramid/grid.js';
import { entryOf } from '../src/support/arrays.js';

const TIME = 'last:15m';
const RESCALE_MS = 3000;
const HEAD_BYTES = 600;
const buffer = Buffer.alloc(2 ** 18);

/** What a viewer has heard of a tile. */
export interface Heard {
  /** The newest version in each slice. */
  versions: Map<string, number>;
  /** When the last reset came, which stands for all the events before it. */
  resetAt: number;
}

/** Sends requests on one connection without waiting for the answers, as a proxy that speaks HTTP/2 would. */
class Pipeline {
  private readonly socket: Socket;
  private readonly waiting: (() => void)[] = [];
  private head = '';
  private bodyLeft = 0;

  constructor({ hostname, port }: URL) {
    const onread = { buffer, callback: (count: number): boolean => this.take(count) };
    this.socket = connect({ host: hostname, port: Number(port), noDelay: true, onread });
  }

  ask(paths: string[]): Promise<void>[] {
    this.socket.write(paths.map((path) => `GET ${path} HTTP/1.1\r\nhost: bench\r\n\r\n`).join(''));
    return paths.map(() => new Promise((resolve) => this.waiting.push(resolve)));
  }

  close(): void {
    this.socket.destroy();
  }

  private take(count: number): boolean {
    for (let at = 0; at < count;) {
      if (this.bodyLeft === 0) {
        const known = this.head.length;
        this.head += buffer.toString('latin1', at, Math.min(count, at + HEAD_BYTES));
        const end = this.head.indexOf('\r\n\r\n');
        at += (end < 0 ? this.head.length : end + 4) - known;
        if (end < 0) continue;
        this.bodyLeft = Number(/^HTTP\/1.1 200 [^]*?content-length: (\d+)/i.exec(this.head)?.[1]);
        if (!(this.bodyLeft > 0)) throw new Error(`a viewer was answered with ${this.head}`);
        this.head = '';
      }
      const taken = Math.min(this.bodyLeft, count - at);
      at += taken;
      this.bodyLeft -= taken;
      if (this.bodyLeft === 0) this.waiting.shift()?.();
    }
    return true;
  }
}

export class Viewer {
  requests = 0;
  hasPainted = false;
  private readonly pipeline: Pipeline;
  /** The scale is renewed on a connection of its own, so that no tile waits for it. */
  private readonly aside: Pipeline;
  private readonly endStream: () => void;
  private stale = new Map<string, Heard>();
  private lastId = '';
  private isPainting = false;
  private scaledAt = -Infinity;

  /** `onFrame` is told which versions of which tiles are now shown. */
  constructor(
    private readonly layer: URL,
    private readonly range: TileRange,
    private readonly onFrame: (shown: Map<string, Heard>) => void,
  ) {
    this.pipeline = new Pipeline(layer);
    this.aside = new Pipeline(layer);
    const bbox = TILES.boundsOf(range, range.z).join();
    let rest = '';
    const stream = get(
      `${layer.href}/events?zoom=${range.z}&bbox=${bbox}&time=${TIME}`,
      { agent: false },
      (response) =>
        response
          .setEncoding('latin1')
          .on('error', () => undefined)
          .on('data', (text: string) => {
            const messages = (rest + text).split('\n\n');
            rest = messages.pop() ?? '';
            for (const message of messages) this.hear(message);
            if (!this.isPainting) void this.paint();
          }),
    );
    this.endStream = (): void => void stream.on('error', () => undefined).destroy();
    this.markAllStale();
  }

  close(): void {
    this.endStream();
    this.pipeline.close();
    this.aside.close();
  }

  private markAllStale(): void {
    for (const tile of tilesIn(this.range)) this.heardOf(pathOf(tile)).resetAt = performance.now();
  }

  private heardOf(path: string): Heard {
    return entryOf(this.stale, path, () => ({ versions: new Map(), resetAt: -Infinity }));
  }

  private hear(message: string): void {
    const idAt = message.lastIndexOf('\nid: ');
    if (idAt >= 0) this.lastId = message.slice(idAt + '\nid: '.length);
    if (message.startsWith('event: reset')) this.markAllStale();
    if (!message.startsWith('event: tile-changed')) return;
    const [, z, x, y, slice, version] =
      /"z":(\d+),"x":(\d+),"y":(\d+),"slice":"(.*?)","version":(\d+)/.exec(message) ?? [];
    this.heardOf(`${z}/${x}/${y}`).versions.set(slice, Number(version));
  }

  private async paint(): Promise<void> {
    const { pathname } = this.layer;
    this.isPainting = true;
    while (this.stale.size > 0 && this.lastId !== '') {
      const ask = (paths: string[], pipeline = this.pipeline): Promise<unknown> => {
        this.requests += paths.length;
        return Promise.all(
          pipeline.ask(paths.map((path) => `${pathname}/${path}&time=${TIME}&since=${this.lastId}`)),
        );
      };
      if (performance.now() - this.scaledAt > RESCALE_MS) {
        this.scaledAt = Infinity;
        void ask([`spreads?zoom=${this.range.z}`], this.aside).then(
          () => (this.scaledAt = performance.now()),
        );
      }
      const shown = this.stale;
      this.stale = new Map();
      await ask([...shown.keys()].map((path) => `tiles/${path}.png?scale=linear&rescale=0,25`));
      this.hasPainted = true;
      this.onFrame(shown);
    }
    this.isPainting = false;
  }
}
