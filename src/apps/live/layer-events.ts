import { type LayerInfo, requestJson, type TileEvent, withQuery } from './api.js';

const RECONNECT_MS = 1000;
/** A stream that is silent for this long is reconnected. The time exceeds the server's keep-alive interval. */
const SILENCE_MS = 40_000;

export interface LayerListener {
  info(info: LayerInfo): void;
  tile(event: TileEvent): void;
  /** Reports that any tile may have changed. */
  reset(): void;
  failed(reason: string): void;
}

export interface EventFilter {
  zoom?: number;
  bbox?: string;
  time?: string;
  where?: string;
  smooth?: string;
}

/** Follows a layer's server-sent events, and misses none across lost connections and changes of view. */
export class LayerEvents {
  lastId?: string;
  private source?: EventSource;
  private filter: EventFilter = {};
  private readonly closed = new AbortController();
  private timer?: ReturnType<typeof setTimeout>;

  constructor(
    private readonly url: string,
    private readonly token: string | undefined,
    private readonly listener: LayerListener,
  ) {
    document.addEventListener('visibilitychange', () => this.follow(this.filter), {
      signal: this.closed.signal,
    });
  }

  follow(filter: EventFilter): void {
    if (this.closed.signal.aborted) return;
    this.disconnect();
    this.filter = filter;
    // A browser allows few connections to a host, so a hidden tab closes its stream and catches up later.
    if (document.hidden && this.lastId !== undefined) return;
    const { listener, token } = this;
    const source = (this.source = new EventSource(
      withQuery(`${this.url}/events`, { ...filter, token, since: this.lastId }),
    ));
    const on = (name: string, handle: (data: never) => void): void =>
      source.addEventListener(name, (event: MessageEvent<string>) => {
        this.lastId = event.lastEventId || this.lastId;
        this.reconnectIn(SILENCE_MS);
        handle(JSON.parse(event.data) as never);
      });
    on('metadata-changed', (info: LayerInfo) => listener.info(info));
    on('tile-changed', (event: TileEvent) => listener.tile(event));
    on('reset', () => listener.reset());
    on('filter-refused', ({ message }: { message: string }) => listener.failed(message));
    on('ping', () => undefined);
    // EventSource would give up for good at the first error status, so the reconnecting is done here.
    source.addEventListener('error', () => void this.explainAndRetry(source));
    this.reconnectIn(SILENCE_MS);
  }

  close(): void {
    this.closed.abort();
    this.disconnect();
  }

  private disconnect(): void {
    clearTimeout(this.timer);
    this.source?.close();
    this.source = undefined;
  }

  private async explainAndRetry(source: EventSource): Promise<void> {
    source.close();
    const reason = await requestJson(withQuery(this.url, { token: this.token })).then(
      () => 'the stream of changes was cut',
      (error: unknown) =>
        error instanceof TypeError ? 'the server does not answer' : (error as Error).message,
    );
    if (this.source !== source) return;
    this.listener.failed(reason);
    this.reconnectIn(RECONNECT_MS);
  }

  private reconnectIn(ms: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.follow(this.filter), ms);
  }
}
