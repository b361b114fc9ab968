import { entryOf } from '../../support/arrays.js';
import { type Parameters, RefusalError, request, withQuery } from './api.js';
import { EventChannel, type LayerListener, type Member, partsOf } from './event-channel.js';

/** A browser allows six connections to a host, so the layers of one server and token share a stream. */
const sharedChannels = new Map<string, EventChannel>();

/** Follows a layer's events. A layer that the server refuses is followed apart, so that it does not stop the others. */
export class LayerEvents implements Member {
  filter: Parameters = {};
  private channel?: EventChannel;
  private isClosed = false;

  constructor(
    readonly url: string,
    private readonly token: string | undefined,
    readonly listener: LayerListener,
  ) {}

  get lastId(): string | undefined {
    return this.channel?.lastId;
  }

  follow(filter: Parameters): void {
    if (this.isClosed) return;
    this.filter = filter;
    const key = JSON.stringify([partsOf(this.url).server, this.token]);
    this.moveTo(entryOf(sharedChannels, key, () => new EventChannel(this.token)));
  }

  close(): void {
    this.isClosed = true;
    this.leave();
  }

  async explainFailure(): Promise<void> {
    const { filter } = this;
    const failure = await request(withQuery(`${this.url}/events`, { ...filter, token: this.token }))
      .then(({ body }) => body?.cancel())
      .catch((error: unknown) => error as Error);
    if (this.isClosed || filter !== this.filter) return;
    if (failure instanceof TypeError) this.listener.failed('the server does not answer');
    else this.listener.failed(failure?.message ?? 'the stream of changes was cut');
    if (failure instanceof RefusalError && this.channel && this.channel.members.size > 1)
      this.moveTo(new EventChannel(this.token));
  }

  private moveTo(channel: EventChannel): void {
    const isMoving = this.channel !== undefined && this.channel !== channel;
    if (isMoving) this.leave();
    this.channel = channel;
    channel.join(this);
    // The new channel does not know what this layer has missed.
    if (isMoving) this.listener.reset();
  }

  private leave(): void {
    this.channel?.leave(this);
    for (const [key, { members }] of sharedChannels) if (members.size === 0) sharedChannels.delete(key);
  }
}
