import { isoText } from '../../core/time/slicing.js';
import type { ZoneSet } from '../../core/zones/zone-set.js';
import { zonesOf } from '../../core/zones/zones-outline.js';
import type { StreamingGeneration } from '../../model/catalog/generation.js';
import type { Crossing } from '../../model/ids/id-rule.js';
import type { Services } from '../../model/ports/services.js';
import type { SharedTopic } from '../../model/topics/shared-topic.js';
import { crossingsTopic, keyedCrossing, type ZoneCrossing } from '../../model/topics/zone-crossings.js';

/** Publishes the crossings of a layer with entities and zones. */
export class CrossingSender {
  private readonly topic: SharedTopic<ZoneCrossing>;
  private readonly zones?: ZoneSet;

  constructor(
    services: Services,
    private readonly generation: StreamingGeneration,
  ) {
    const { zones } = generation.definition;
    this.topic = crossingsTopic(services);
    this.zones = zones && zonesOf(zones);
  }

  async send(crossings: Crossing[], signal: AbortSignal): Promise<void> {
    const { zones } = this;
    if (!zones) return;
    const { layer, id: generation } = this.generation;
    const keyed = crossings.map((crossing) => {
      const { id, zone, event, time, sequence } = crossing;
      const replayed = this.isHistory(crossing);
      return keyedCrossing({
        layer,
        generation,
        id,
        zone: zones.nameOf(zone),
        event,
        time: isoText(time),
        sequence,
        replayed,
      });
    });
    await this.topic.send(keyed, signal);
  }

  private isHistory({ cause, time }: Crossing): boolean {
    const { stream, createdAt } = this.generation;
    if (!stream.replayedTo) return false;
    return cause ? cause.offset < (stream.replayedTo.at(cause.source) ?? 0) : time < Date.parse(createdAt);
  }
}
