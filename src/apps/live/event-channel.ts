import { type LayerInfo, type Parameters, type TileEvent, withQuery } from './api.js';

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

/** A layer on a channel. */
export interface Member {
  readonly url: string;
  readonly filter: Parameters;
  readonly listener: LayerListener;
  /** Tells the listener why the stream has failed, and leaves the channel if the layer itself is the cause. */
  explainFailure(): Promise<void>;
}

/** One stream of server-sent events for layers of one server. It misses none across lost connections and changes of view. */
export class EventChannel {
  lastId?: string;
  readonly members = new Set<Member>();
  private source?: EventSource;
  private timer?: ReturnType<typeof setTimeout>;
  private readonly onVisibilityChange = (): void => this.connect();

  constructor(private readonly token: string | undefined) {}

  /** Adds a member, or takes on its new filter. */
  join(member: Member): void {
    this.members.add(member);
    document.addEventListener('visibilitychange', this.onVisibilityChange);
    // All the layers of a map change their view together, and one new stream serves them all.
    if (this.members.size > 1) this.connectIn(0);
    else this.connect();
  }

  leave(member: Member): void {
    if (!this.members.delete(member)) return;
    this.disconnect();
    if (this.members.size > 0) this.connectIn(0);
    else document.removeEventListener('visibilitychange', this.onVisibilityChange);
  }

  private connect(): void {
    this.disconnect();
    // A browser allows few connections to a host, so a hidden tab closes its stream and catches up later.
    if (document.hidden && this.lastId !== undefined) return;
    const members = [...this.members];
    const source = (this.source = new EventSource(
      streamUrl(members, { token: this.token, since: this.lastId }),
    ));
    const on = (name: string, handle: (listener: LayerListener, data: never) => void): void =>
      source.addEventListener(name, (event: MessageEvent<string>) => {
        this.lastId = event.lastEventId || this.lastId;
        this.awaitSilence();
        const data = JSON.parse(event.data) as { index?: number };
        handle(members[data.index ?? 0].listener, data as never);
      });
    on('metadata-changed', (listener, info: LayerInfo) => listener.info(info));
    on('tile-changed', (listener, event: TileEvent) => listener.tile(event));
    on('reset', (listener) => listener.reset());
    on('filter-refused', (listener, { message }: { message: string }) => listener.failed(message));
    on('ping', () => undefined);
    // EventSource would give up for good at the first error status, so the reconnecting is done here.
    source.addEventListener('error', () => void this.explainAndRetry(source, members));
    this.awaitSilence();
  }

  private disconnect(): void {
    clearTimeout(this.timer);
    this.source?.close();
    this.source = undefined;
  }

  /** The old stream is closed at once, since its events would move `lastId` past changes that the new view needs. */
  private connectIn(ms: number): void {
    this.disconnect();
    this.timer = setTimeout(() => this.connect(), ms);
  }

  private awaitSilence(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.connect(), SILENCE_MS);
  }

  private async explainAndRetry(source: EventSource, members: Member[]): Promise<void> {
    source.close();
    await Promise.all(members.map((member) => member.explainFailure()));
    if (this.source === source) this.connectIn(RECONNECT_MS);
  }
}

/** Splits the URL of a layer into that of its server, and its name. */
export function partsOf(url: string): { server: string; name: string } {
  const [, server = url, name = ''] = /^(.*)layers\/([^/]+)$/.exec(url) ?? [];
  return { server, name };
}

function streamUrl(members: Member[], parameters: Parameters): string {
  const [{ url, filter }] = members;
  if (members.length === 1) return withQuery(`${url}/events`, { ...filter, ...parameters });
  const filters = members.flatMap((member, index) =>
    Object.entries(member.filter).map(([name, value]) => [`${name}.${index}`, value] as const),
  );
  return withQuery(`${partsOf(url).server}events`, {
    layers: members.map((member) => partsOf(member.url).name).join(),
    ...Object.fromEntries(filters),
    ...parameters,
  });
}
