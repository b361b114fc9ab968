import { Grid } from '../../core/pyramid/grid.js';
import type { TileAddress } from '../../core/pyramid/tile-id.js';
import { defaultScale, type Scale, type ScaleName, type Spread } from '../../read/render/scale.js';
import {
  BadRequestError,
  type LayerInfo,
  type Parameters,
  request,
  requestJson,
  type TileEvent,
  withQuery,
} from './api.js';
import { LayerEvents } from './layer-events.js';
import { pinScale } from './pinned-scale.js';
import { type MapView, pathOf, rangeInView, type TileRange, tilesIn, zoneRangeInView } from './tile-range.js';

const RETRY_MS = 1000;
/** Stands for an event's id, which comes only with the last event of a batch. */
const UNSETTLED = '';

export interface LiveStyle {
  output?: string;
  colormap?: string;
  scale?: ScaleName;
  /** Shows the kernel density of the output. */
  smooth?: boolean;
}

export interface LiveOptions extends LiveStyle {
  /** The server's read token, if it has one. */
  token?: string;
  /** An instant, `FROM/TO`, or a trailing window such as `last:15m`. */
  time?: string;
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
  /** The id of the last event of it, where it is made of several stored tiles and so has no one version. */
  since?: string;
}

/**
 * Keeps a canvas painted with the tiles of a view. It fetches all that a frame needs, paints it in one go,
 * and only then starts on the next. So nothing flashes, an older picture never covers a newer one, and
 * neighbours always share a scale. It emits `frame` after painting, and `status` when the rest changes.
 * The members that only the dashboard uses are left out of the published types.
 */
export class LiveLayer extends EventTarget {
  readonly canvas = document.createElement('canvas');
  frame?: Frame;
  /** @internal */
  info?: LayerInfo;
  connection: Connection = 'connecting';
  /** Why the picture may be out of date. */
  problem?: string;
  /** @internal Counts the news of changes, for whoever keeps answers by their address. */
  changes = 0;
  private readonly events: LayerEvents;
  private view?: MapView;
  private range?: TileRange;
  private slots = new Map<string, Slot>();
  private scale?: Scale;
  /** The scale of tiles that are worked out is asked for. This says for what. */
  private scaledFor?: string;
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

  /** @internal Whether the canvas shows all that has been asked for and heard of. */
  get isCurrent(): boolean {
    return !this.painting;
  }

  setView(view: MapView): void {
    this.view = view;
    this.update();
  }

  setStyle(style: LiveStyle): void {
    const wasSmooth = !!this.options.smooth;
    this.options = { ...this.options, ...style };
    this.scale = this.scaledFor = undefined;
    if (wasSmooth !== !!this.options.smooth) {
      this.follow();
      this.onReset();
    }
    this.update();
  }

  setTime(time: string | undefined): void {
    if (time === this.options.time) return;
    this.options = { ...this.options, time };
    this.follow();
    this.update();
  }

  /** @internal The address of one of the layer's routes, for the output and the time that are shown. */
  queryUrl(route: string, parameters: Parameters = {}): string {
    const { output, time, smooth, token } = this.options;
    return withQuery(`${this.url}/${route}`, {
      output,
      time,
      smooth: smooth ? 'true' : undefined,
      ...parameters,
      token,
    });
  }

  /** @internal The address of a tile in another format, such as `json` for its numbers. */
  tileUrl(address: TileAddress, format: string, parameters: object = {}): string {
    const { version, since } = this.slots.get(pathOf(address)) ?? {};
    return this.queryUrl(`tiles/${pathOf(address)}.${format}`, { ...parameters, version, since });
  }

  close(): void {
    this.closed = true;
    this.events.close();
  }

  private onInfo(info: LayerInfo): void {
    if (info.generation !== this.info?.generation) {
      // Versions, levels and bounds all belong to a generation.
      this.slots.clear();
      this.range = this.scale = this.scaledFor = undefined;
    }
    // The lag grows older by itself, while no tile changes.
    const [now, before] = [info, this.info].map((each) => JSON.stringify({ ...each, lagSeconds: 0 }));
    if (now !== before) this.changes++;
    this.info = info;
    this.update();
    this.report(
      info.live ? 'live' : 'delayed',
      info.live ? undefined : 'the server is not hearing of changes',
    );
  }

  private onTile(event: TileEvent): void {
    const zones = this.info?.definition.zones;
    const slots = zones ? [...this.slots.values()] : [this.slots.get(pathOf(event))];
    for (const slot of slots) {
      if (!slot || event.version <= (slot.version ?? 0)) continue;
      Object.assign(
        slot,
        { isStale: true },
        this.isWorkedOut || zones ? { since: UNSETTLED } : { version: event.version },
      );
      this.changes++;
    }
    this.update();
  }

  private onReset(): void {
    this.changes++;
    for (const slot of this.slots.values())
      Object.assign(slot, { isStale: true, version: undefined, since: undefined });
    this.update();
  }

  private report(connection: Connection, problem: string | undefined): void {
    this.connection = connection;
    this.problem = problem;
    if (!this.closed) this.dispatchEvent(new Event('status'));
  }

  private update(): void {
    const { info, view } = this;
    if (!info || !view || this.closed) return;
    const { levels, zones } = info.definition;
    const range = zones ? zoneRangeInView(view) : rangeInView(view, levels);
    if (range?.z !== this.range?.z && !zones) this.scale = this.scaledFor = undefined;
    if (JSON.stringify(range) !== JSON.stringify(this.range)) this.moveTo(range);
    if (range && !this.isWorkedOut) this.fitScale(info.spreads[zones ? levels[0] : range.z]);
    if (!this.painting) void this.paintUntilCurrent();
  }

  private fitScale(spreads: Partial<Record<string, Spread>> | undefined): void {
    const {
      output = this.info?.defaultOutput ?? '',
      scale = defaultScale(output),
      colormap = '',
    } = this.options;
    const spread = spreads?.[output];
    if (spread) this.scale = pinScale(scale, colormap, spread, this.scale);
  }

  /** Whether tiles are merged or derived, and so have neither one version nor extremes in the metadata. */
  private get isWorkedOut(): boolean {
    const { time, derive } = this.info?.definition ?? {};
    return !!(time ?? derive ?? this.options.smooth);
  }

  private get scaleKey(): string {
    return JSON.stringify([this.range?.z, this.options.time, this.changes]);
  }

  private async askForScale(): Promise<void> {
    const { range, options, scaleKey: wanted } = this;
    if (!range || wanted === this.scaledFor) return;
    const url = this.queryUrl('spreads', { zoom: range.z, since: this.events.lastId });
    const spreads = await requestJson<Record<string, Spread>>(url);
    if (range.z !== this.range?.z || options.smooth !== this.options.smooth) return;
    this.scaledFor = wanted;
    this.fitScale(spreads);
  }

  private follow(): void {
    const { range, info } = this;
    if (!range || !info) return;
    const bbox = new Grid(info.definition.projection, 1, 1).boundsOf(range, range.z).join();
    this.events.follow({
      zoom: range.z,
      bbox,
      time: this.options.time,
      smooth: this.options.smooth ? 'true' : undefined,
    });
  }

  private moveTo(range: TileRange | undefined): void {
    this.range = range;
    // Tiles out of view are let go, since their events are no longer heard.
    const addresses = range ? tilesIn(range) : [];
    this.slots = new Map(
      addresses.map((address) => [
        pathOf(address),
        this.slots.get(pathOf(address)) ?? { address, isStale: true },
      ]),
    );
    this.follow();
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
    if (this.isWorkedOut) await this.askForScale();
    const { range, scale, options, info } = this;
    const style = {
      output: options.output,
      time: options.time,
      // The server gives categories their own colours.
      colormap:
        info && Object.hasOwn(info.labels, options.output ?? info.defaultOutput)
          ? undefined
          : options.colormap,
      scale: scale?.name,
      rescale: scale?.breaks.join(),
    };
    const drawnAs = JSON.stringify([style, options.smooth]);
    const slots = [...this.slots.values()];
    // A level without a scale has no tiles yet, and its first will bring one.
    const outdated = scale ? slots.filter((slot) => slot.isStale || slot.drawnAs !== drawnAs) : [];
    if (outdated.length === 0 && range === this.frame?.range && scale === this.frame?.scale)
      return this.isWorkedOut && !!range && this.scaledFor !== this.scaleKey;

    const loads = outdated.map(async (slot) => {
      if (slot.since === UNSETTLED) slot.since = this.events.lastId;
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
