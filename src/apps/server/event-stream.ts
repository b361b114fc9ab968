import type { Writable } from 'node:stream';
import type { TileChanged } from '../../model/topics/tile-events.js';

/** A client that falls behind by more than this many tiles of a layer is told to revalidate all of them. */
const MOST_PENDING = 2000;

export type TileNews = Omit<TileChanged, 'summary' | 'sliceId'>;

/** Says which layer an event is about, on a stream of several. */
export interface Label {
  layer: string;
  index: number;
}

/**
 * One layer's events that a client has not been sent yet. Only the latest event of each tile is kept, so a slow client
 * costs bounded memory and still ends up current.
 */
export class Outbox {
  private readonly tiles = new Map<string, TileNews>();
  private metadata?: string;
  private refusal?: string;
  private mustReset = false;

  constructor(
    private readonly onNews: () => void,
    private readonly label?: Label,
  ) {}

  tileChanged({ layer, generation, z, x, y, slice, version, min, max }: TileNews): void {
    const tile = `${z}/${x}/${y}/${slice ?? ''}`;
    if (this.mustReset || version <= (this.tiles.get(tile)?.version ?? 0)) return;
    this.tiles.set(tile, { layer, generation, z, x, y, slice, version, min, max });
    if (this.tiles.size > MOST_PENDING) this.reset();
    this.onNews();
  }

  /** `json` is that of an object with members. */
  metadataChanged(json: string): void {
    this.metadata = this.label ? `${json.slice(0, -1)},${JSON.stringify(this.label).slice(1)}` : json;
    this.onNews();
  }

  /** Tells the client why its filter does not fit the layer. Undefined withdraws a reason that is not sent yet. */
  filterRefused(message: string | undefined): void {
    this.refusal = message;
    this.onNews();
  }

  /** Tells the client that any tile may have changed. */
  reset(): void {
    this.mustReset = true;
    this.tiles.clear();
    this.onNews();
  }

  /** Gives the waiting events as messages, and forgets them. */
  drain(): string[] {
    const message = (event: string, data: object): string =>
      `event: ${event}\ndata: ${JSON.stringify({ ...data, ...this.label })}\n`;
    const messages = [
      ...(this.metadata === undefined ? [] : [`event: metadata-changed\ndata: ${this.metadata}\n`]),
      ...(this.refusal === undefined ? [] : [message('filter-refused', { message: this.refusal })]),
      ...(this.mustReset ? [message('reset', {})] : []),
      ...[...this.tiles.values()].map((news) => message('tile-changed', news)),
    ];
    this.tiles.clear();
    this.metadata = this.refusal = undefined;
    this.mustReset = false;
    return messages;
  }
}

/** One client's server-sent events. They wait in their layers' outboxes while the socket is full. */
export class EventStream {
  private readonly outboxes: Outbox[] = [];
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly socket: Writable,
    /** Returns the event id that covers everything passed to this stream so far, if there is such an id. */
    private readonly currentId: () => string | undefined,
    /** Sets the timer of the next flush. Changes to one tile until then become one event. */
    private readonly setTimer: (flush: () => void) => NodeJS.Timeout,
  ) {
    socket.on('drain', () => this.schedule()).on('close', () => clearTimeout(this.timer));
  }

  addOutbox(label?: Label): Outbox {
    const outbox = new Outbox(() => this.schedule(), label);
    this.outboxes.push(outbox);
    return outbox;
  }

  /**
   * Schedules a flush. With no events pending it sends a ping, which shows proxies and the client that the stream is
   * alive.
   */
  schedule(): void {
    this.timer ??= this.setTimer(() => this.flush());
  }

  flush(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    if (this.socket.writableNeedDrain || !this.socket.writable) return;
    const messages = this.outboxes.flatMap((outbox) => outbox.drain());
    if (messages.length === 0) messages.push('event: ping\ndata: {}\n');
    // Only the last message has the id, so a client that is cut off midway asks for all of these again.
    const id = this.currentId();
    this.socket.write(`${messages.join('\n')}${id === undefined ? '' : `id: ${id}\n`}\n`);
  }
}
