import { Grid } from '../../core/pyramid/grid.js';
import type { TileAddress } from '../../core/pyramid/tile-id.js';
import type { Scale, Spread } from '../../read/render/scale.js';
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
import { colouringOf, type LiveOptions, type LiveStyle, scaleFor } from './live-options.js';
import { SpreadKeeper, type SpreadRequest } from './spread-keeper.js';
import { type MapView, pathOf, rangeInView, type TileRange, tilesIn, zoneRangeInView } from './tile-range.js';

const RETRY_MS = 1000;
/** A placeholder for an event id that is not known yet. The id arrives only with the last event of a batch. */
const UNSETTLED = '';

/**
 * The state of the connection. `delayed` means that the server answers, but is not receiving the layer's changes. While
 * `offline`, the layer keeps trying to reconnect.
 */
export type Connection = 'connecting' | 'live' | 'delayed' | 'offline';

/** The tiles that the canvas shows, and their colour scale. The scale is undefined while the level has no data. */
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
  /** The id of the tile's last event. It replaces `version` for a tile that is made from several stored tiles. */
  since?: string;
}

/**
 * Keeps a canvas painted with a layer's tiles as they change. Put it on a map with `addToMapLibre` or `addToLeaflet`.
 * Each frame is fetched in full and painted at once before the next begins, so nothing flashes, an older picture never
 * covers a newer one, and neighbouring tiles always share a scale. Emits `frame` after each painting, and `status` when
 * `connection`, `problem` or the layer's metadata changes.
 */
export class LiveLayer extends EventTarget {
  readonly canvas = document.createElement('canvas');
  /** The frame that was painted last, if any. */
  frame?: Frame;
  /** @internal */
  info?: LayerInfo;
  connection: Connection = 'connecting';
  /** The reason why the picture may be out of date, or undefined if there is none. */
  problem?: string;
  /** @internal The number of changes heard of so far. Callers that cache responses by URL add it to their keys. */
  changes = 0;
  private readonly events: LayerEvents;
  private view?: MapView;
  private range?: TileRange;
  private slots = new Map<string, Slot>();
  private scale?: Scale;
  private readonly spreads = new SpreadKeeper(() => this.update());
  /** Why the server refuses the present options. It says more than the failure of the event stream that follows. */
  private refusal?: string;
  private painting = false;
  private paintedOptions?: LiveOptions;
  private closed = false;

  /** Connects to the layer at `url`, such as `http://127.0.0.1:8080/layers/cities`. */
  constructor(
    readonly url: string,
    private options: LiveOptions = {},
  ) {
    super();
    this.events = new LayerEvents(url, options.token, {
      info: (info) => this.onInfo(info),
      tile: (event) => this.onTile(event),
      reset: () => this.onReset(),
      failed: (reason) => this.report('offline', this.refusal ?? reason),
    });
    this.events.follow({ zoom: 0 });
  }

  /**
   * Whether there are tiles to draw. It is false if the view needs too many tiles even on the layer's coarsest level.
   */
  get hasTilesInView(): boolean {
    return this.range !== undefined;
  }

  /** @internal */
  get where(): string | undefined {
    return this.options.where;
  }

  /** @internal Whether the canvas reflects every requested setting and every change received so far. */
  get isCurrent(): boolean {
    return !this.painting;
  }

  /** @internal Whether the canvas still shows another view or other options than those that were last given. */
  get isLoading(): boolean {
    return this.painting && (this.frame?.range !== this.range || this.paintedOptions !== this.options);
  }

  /** Sets the area and zoom to draw. `addToMapLibre` and `addToLeaflet` call this whenever the map moves. */
  setView(view: MapView): void {
    this.view = view;
    this.update();
  }

  /** Changes the given style options, and keeps the others. */
  setStyle(style: LiveStyle): void {
    const wasSmooth = !!this.options.smooth;
    this.options = { ...this.options, ...style };
    this.scale = undefined;
    if (wasSmooth !== !!this.options.smooth) {
      this.follow();
      this.onReset();
    }
    this.update();
  }

  /** Shows another time, written as in `LiveOptions.time`. Pass undefined to show all retained time. */
  setTime(time: string | undefined): void {
    if (time === this.options.time) return;
    this.options = { ...this.options, time };
    this.follow();
    this.update();
  }

  /** Shows only the records that meet a filter, written as in `LiveOptions.where`. Pass undefined to show all. */
  setWhere(where: string | undefined): void {
    if (where === this.options.where) return;
    this.options = { ...this.options, where };
    this.follow();
    this.onReset();
  }

  /** Colours by the leading value of a dimension. Pass undefined to colour by the output again. */
  setBy(by: string | undefined): void {
    if (by === this.options.by) return;
    this.options = { ...this.options, by };
    this.update();
  }

  /** @internal Builds the URL of one of the layer's routes, for the output, time and filter that are shown. */
  queryUrl(route: string, parameters: Parameters = {}): string {
    const { output, time, where, smooth, token } = this.options;
    return withQuery(`${this.url}/${route}`, {
      output,
      time,
      where,
      smooth: smooth ? 'true' : undefined,
      ...parameters,
      token,
    });
  }

  /** @internal Builds the URL of a tile in a given format, such as `json` for its values. */
  tileUrl(address: TileAddress, format: string, parameters: object = {}): string {
    const { version, since } = this.slots.get(pathOf(address)) ?? {};
    return this.queryUrl(`tiles/${pathOf(address)}.${format}`, {
      by: this.options.by,
      ...parameters,
      version,
      since,
    });
  }

  /** Disconnects from the server, and stops updating the canvas. */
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
    // `lagSeconds` grows even while no tile changes, so it is left out of the comparison.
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
    const zoom = view.zoom - Math.log2(Math.max(1, this.options.cellSize ?? 1));
    const range = zones ? zoneRangeInView(view) : rangeInView({ ...view, zoom }, levels);
    if (range?.z !== this.range?.z && !zones) this.scale = undefined;
    if (JSON.stringify(range) !== JSON.stringify(this.range)) this.moveTo(range);
    if (range && !this.asksForScale)
      this.scale = scaleFor(this.options, info, info.spreads[zones ? levels[0] : range.z], this.scale);
    if (!this.painting) void this.paintUntilCurrent();
  }

  /**
   * Whether tiles are merged from slices, derived, filtered or smoothed. Such tiles have no extremes in the metadata,
   * and may have no single version.
   */
  private get isWorkedOut(): boolean {
    const { time, derive } = this.info?.definition ?? {};
    return !!(time ?? derive ?? this.options.where ?? this.options.smooth);
  }

  private get asksForScale(): boolean {
    return this.isWorkedOut && !this.options.rescale;
  }

  private get spreadRequest(): SpreadRequest | undefined {
    const { range, info, changes } = this;
    if (!range || !this.asksForScale) return undefined;
    const view = `${info?.generation ?? ''} ${this.queryUrl('spreads', { zoom: range.z })}`;
    const load = (): Promise<Record<string, Spread>> =>
      requestJson(this.queryUrl('spreads', { zoom: range.z, since: this.events.lastId }));
    return { view, changes, load };
  }

  private async askForScale(wanted: SpreadRequest): Promise<void> {
    const spreads = await this.spreads.get(wanted);
    if (this.spreadRequest?.view === wanted.view)
      this.scale = scaleFor(this.options, this.info, spreads, this.scale);
  }

  private follow(): void {
    const { range, info } = this;
    if (!range || !info) return;
    const bbox = new Grid(info.definition.projection, 1, 1).boundsOf(range, range.z).join();
    this.events.follow({
      zoom: range.z,
      bbox,
      time: this.options.time,
      where: this.options.where,
      smooth: this.options.smooth ? 'true' : undefined,
    });
  }

  private moveTo(range: TileRange | undefined): void {
    this.range = range;
    // Tiles that leave the view are dropped, since their events no longer arrive.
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
      const { options } = this;
      try {
        const goesOn = await this.paintNext();
        this.refusal = undefined;
        if (!goesOn) break;
      } catch (error) {
        // A refusal of options that have changed since is no longer a problem.
        if (error instanceof BadRequestError && options !== this.options) continue;
        this.refusal = error instanceof BadRequestError ? error.message : undefined;
        this.report(this.connection, (error as Error).message);
        if (error instanceof BadRequestError) break;
        await pause(RETRY_MS);
      }
    }
    this.painting = false;
  }

  /** Paints the next frame if one is needed. Returns false once the canvas is current. */
  private async paintNext(): Promise<boolean> {
    const wanted = this.spreadRequest;
    if (wanted) await this.askForScale(wanted);
    // The view has changed meanwhile, and a frame without a scale would say that it is empty.
    if (!this.scale && this.spreadRequest?.view !== wanted?.view) return true;
    const { range, scale, options } = this;
    const style = {
      output: options.output,
      time: options.time,
      where: options.where,
      by: options.by,
      ...colouringOf(options, scale, this.info),
    };
    const drawnAs = JSON.stringify([style, options.smooth]);
    const slots = [...this.slots.values()];
    // A level without a scale has no tiles yet. Its first tile will bring a scale.
    const outdated = scale ? slots.filter((slot) => slot.isStale || slot.drawnAs !== drawnAs) : [];
    if (outdated.length === 0 && range === this.frame?.range && scale === this.frame?.scale) {
      this.paintedOptions = options;
      const next = this.spreadRequest;
      return !!next && (next.changes !== wanted?.changes || next.view !== wanted.view);
    }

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
    this.paintedOptions = options;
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
