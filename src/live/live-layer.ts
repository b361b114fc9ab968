import { Grid } from '../pyramid/grid.js';
import type { TileAddress } from '../pyramid/tile-id.js';
import { defaultScale, type Scale, type ScaleName } from '../render/scale.js';
import { BadRequestError, type LayerInfo, request, type TileEvent, withQuery } from './api.js';
import { LayerEvents } from './layer-events.js';
import { pinScale } from './pinned-scale.js';
import { type MapView, pathOf, rangeInView, type TileRange, tilesIn } from './tile-range.js';

const RETRY_MS = 1000;

export interface LiveStyle {
  output?: string;
  colormap?: string;
  scale?: ScaleName;
}

export interface LiveOptions extends LiveStyle {
  /** The server's read token, if it has one. */
  token?: string;
}

export type Connection = 'connecting' | 'live' | 'delayed' | 'offline';

/** What the canvas shows. */
export interface Frame {
  range: TileRange;
  scale: Scale | undefined;
}

interface Slot {
  address: TileAddress;
  picture?: ImageBitmap;
  /** The query that the picture was fetched with. */
  drawnAs?: string;
  isStale: boolean;
  /** The newest version that an event has named. */
  version?: number;
}

/**
 * Keeps a canvas painted with the tiles of a view. It fetches all that a frame needs, paints it in one go,
 * and only then starts on the next. So nothing flashes, an older picture never covers a newer one, and
 * neighbours always share a scale. It emits `frame` after painting, and `status` when the rest changes.
 */
export class LiveLayer extends EventTarget {
  readonly canvas = document.createElement('canvas');
  frame?: Frame;
  info?: LayerInfo;
  connection: Connection = 'connecting';
  /** Why the picture may be out of date. */
  problem?: string;
  /** Counts the times that every tile was in doubt, for whoever keeps tiles by their address. */
  resets = 0;
  private readonly events: LayerEvents;
  private view?: MapView;
  private range?: TileRange;
  private slots = new Map<string, Slot>();
  private scale?: Scale;
  private painting = false;
  private closed = false;

  /** `url` is that of a layer, such as `http://127.0.0.1:8080/layers/cities`. */
  constructor(
    readonly url: string,
    private options: LiveOptions = {},
  ) {
    super();
    this.events = new LayerEvents(url, options.token, {
      info: (info) => this.onInfo(info),
      tile: (event) => this.onTile(event),
      reset: () => this.onReset(),
      failed: (reason) => this.report('offline', reason),
    });
    this.events.follow({ zoom: 0 });
  }

  /** False if even the layer's first level has too many tiles for the view. */
  get hasTilesInView(): boolean {
    return this.range !== undefined;
  }

  setView(view: MapView): void {
    this.view = view;
    this.update();
  }

  setStyle(style: LiveStyle): void {
    this.options = { ...this.options, ...style };
    this.scale = undefined;
    this.update();
  }

  /** The address of a tile in another format, such as `json` for its numbers. It changes when the tile does. */
  tileUrl(address: TileAddress, format: string, parameters: object = {}): string {
    const { output, token } = this.options;
    const version = this.slots.get(pathOf(address))?.version;
    return withQuery(`${this.url}/tiles/${pathOf(address)}.${format}`, {
      output,
      ...parameters,
      version,
      token,
    });
  }

  close(): void {
    this.closed = true;
    this.events.close();
  }

  private onInfo(info: LayerInfo): void {
    if (info.generation !== this.info?.generation) {
      // Versions, levels and bounds all belong to a generation.
      this.slots.clear();
      this.range = this.scale = undefined;
    }
    this.info = info;
    this.update();
    this.report(
      info.live ? 'live' : 'delayed',
      info.live ? undefined : 'the server is not hearing of changes',
    );
  }

  private onTile(event: TileEvent): void {
    const slot = this.slots.get(pathOf(event));
    if (!slot || event.version <= (slot.version ?? 0)) return;
    slot.version = event.version;
    slot.isStale = true;
    this.update();
  }

  private onReset(): void {
    this.resets++;
    for (const slot of this.slots.values()) Object.assign(slot, { isStale: true, version: undefined });
    this.update();
  }

  private report(connection: Connection, problem: string | undefined): void {
    this.connection = connection;
    this.problem = problem;
    if (!this.closed) this.dispatchEvent(new Event('status'));
  }

  private update(): void {
    const { info, view, options } = this;
    if (!info || !view || this.closed) return;
    const range = rangeInView(view, info.definition.levels);
    if (range?.z !== this.range?.z) this.scale = undefined;
    if (JSON.stringify(range) !== JSON.stringify(this.range)) this.moveTo(range, info);

    const output = options.output ?? info.defaultOutput;
    const spread = range && info.spreads[range.z]?.[output];
    if (spread)
      this.scale = pinScale(
        options.scale ?? defaultScale(output),
        options.colormap ?? '',
        spread,
        this.scale,
      );
    if (!this.painting) void this.paintUntilCurrent();
  }

  private moveTo(range: TileRange | undefined, { definition }: LayerInfo): void {
    this.range = range;
    // Tiles out of view are let go, since their events are no longer heard.
    const addresses = range ? tilesIn(range) : [];
    this.slots = new Map(
      addresses.map((address) => [
        pathOf(address),
        this.slots.get(pathOf(address)) ?? { address, isStale: true },
      ]),
    );
    if (range)
      this.events.follow({
        zoom: range.z,
        bbox: new Grid(definition.projection, 1, 1).boundsOf(range, range.z).join(),
      });
  }

  private async paintUntilCurrent(): Promise<void> {
    this.painting = true;
    // The events of one flush arrive one by one, and belong in one frame.
    await pause(0);
    while (!this.closed) {
      try {
        if (!(await this.paintNext())) break;
      } catch (error) {
        this.report(this.connection, (error as Error).message);
        if (error instanceof BadRequestError) break;
        await pause(RETRY_MS);
      }
    }
    this.painting = false;
  }

  /** Tells whether there was anything to do. */
  private async paintNext(): Promise<boolean> {
    const { range, scale, options, info } = this;
    const style = {
      output: options.output,
      // The server gives categories their own colours.
      colormap:
        info && Object.hasOwn(info.labels, options.output ?? info.defaultOutput)
          ? undefined
          : options.colormap,
      scale: scale?.name,
      rescale: scale?.breaks.join(),
    };
    const drawnAs = JSON.stringify(style);
    const slots = [...this.slots.values()];
    // A level without a scale has no tiles yet, and its first will bring one.
    const outdated = scale ? slots.filter((slot) => slot.isStale || slot.drawnAs !== drawnAs) : [];
    if (outdated.length === 0 && range === this.frame?.range && scale === this.frame?.scale) return false;

    const loads = outdated.map(async (slot) => {
      slot.isStale = false;
      slot.drawnAs = undefined;
      const picture = await createImageBitmap(
        await (await request(this.tileUrl(slot.address, 'png', style))).blob(),
      );
      slot.picture?.close();
      Object.assign(slot, { picture, drawnAs });
    });
    await Promise.allSettled(loads);
    await Promise.all(loads);
    this.paint(range && { range, scale }, scale ? slots : []);
    return true;
  }

  private paint(frame: Frame | undefined, slots: Slot[]): void {
    const { canvas } = this;
    const { left, top, right, bottom } = frame?.range ?? { left: 0, top: 0, right: 0, bottom: 0 };
    const side = slots.at(0)?.picture?.width ?? 1;
    // Setting the size clears the canvas.
    canvas.width = (right - left + 1) * side;
    canvas.height = (bottom - top + 1) * side;
    const context = canvas.getContext('2d');
    for (const { address, picture } of slots)
      if (picture) context?.drawImage(picture, (address.x - left) * side, (address.y - top) * side);
    this.frame = frame;
    if (this.connection === 'live' && this.problem) this.report('live', undefined);
    if (!this.closed) this.dispatchEvent(new Event('frame'));
  }
}

function pause(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
