import kafkajs from 'kafkajs';
import { Observable } from 'rxjs';
import { dealPartitions, type Membership } from '../../model/ports/log.js';
import type { SessionTimeout } from '../../model/ports/session-timeout.js';
import type { Logger } from '../../support/logger.js';
import { outlastOutages, sleep } from '../../support/retry.js';
import type { KafkaClient } from './kafka-client.js';
import { faultType } from './kafka-fault.js';
import type { Session } from './kafka-session.js';
import type { Broker } from './kafkajs-internals.js';
import { GROUP_COORDINATOR } from './wire.js';

const { MemberAssignment, MemberMetadata } = kafkajs.AssignerProtocol;

/** A member hears of a rebalance with its next heartbeat, so this is also how long a handover takes. */
const HEARTBEAT_MS = 400;
/** How long the group waits for its living members to join again. */
const REBALANCE_TIMEOUT_MS = 14_000;
const BEATS_PER_COMMIT = 5;
const BEATS_PER_TOPIC_CHECK = 25;
const LEAVE_TIMEOUT_MS = 2000;
const REBALANCING = ['REBALANCE_IN_PROGRESS', 'ILLEGAL_GENERATION', 'UNKNOWN_MEMBER_ID'];
const NO_DATA = Buffer.alloc(0);

/** One generation of the group, as this member saw it begin. */
interface Term {
  generationId: number;
  topicPartitions: number;
  sessionTimeout: number;
}

/**
 * A member of an ordinary consumer group, which Kafka's tools can inspect. It only learns its
 * partitions here. Reading is separate, so slow work never delays a heartbeat.
 */
export class KafkaMembership implements Membership {
  readonly assignments: Observable<number[]>;
  private readonly left = new AbortController();
  private readonly positions = new Map<number, number>();
  private coordinatorId?: number;
  private memberId = '';
  private term?: Term;
  private beats = 0;

  constructor(
    private readonly client: KafkaClient,
    private readonly groupId: string,
    private readonly topic: string,
    private readonly timeout: SessionTimeout,
    private readonly logger: Logger,
  ) {
    // The membership outlasts the subscription, until `leave` is called, since work may still be finishing.
    this.assignments = new Observable((subscriber) => {
      this.stayInGroup((partitions) => subscriber.next(partitions)).catch((error: unknown) => {
        if (!this.left.signal.aborted && !subscriber.closed) subscriber.error(error);
      });
    });
  }

  reportPosition(partition: number, offset: number): void {
    this.positions.set(partition, offset);
  }

  async leave(): Promise<void> {
    this.left.abort();
    const timer = setTimeout(() => this.client.close(), LEAVE_TIMEOUT_MS);
    const { groupId, memberId, term } = this;
    const farewell = async (coordinator: Broker): Promise<void> => {
      if (term) await this.commitPositions(coordinator, term).catch(() => undefined);
      await coordinator.leaveGroup({ groupId, memberId });
    };
    // If leaving fails, the session expires by itself.
    if (memberId !== '') await this.withCoordinator(farewell).catch(() => undefined);
    clearTimeout(timer);
    this.client.close();
  }

  private async stayInGroup(onAssigned: (partitions: number[]) => void): Promise<void> {
    const { signal } = this.left;
    const step = async (coordinator: Broker, session: Session): Promise<void> => {
      const sessionTimeout = this.term?.sessionTimeout ?? this.timeout.ms;
      try {
        if (this.term) await this.beat(coordinator, session, this.term);
        else onAssigned(await this.join(coordinator, session, sessionTimeout));
      } catch (error) {
        const fault = faultType(error) ?? '';
        if (fault === 'INVALID_SESSION_TIMEOUT' && this.timeout.noteRefusal(sessionTimeout)) return;
        if (!REBALANCING.includes(fault)) throw error;
        if (fault === 'UNKNOWN_MEMBER_ID') {
          this.memberId = '';
          this.timeout.noteFalseAlarm(sessionTimeout);
        }
        this.term = undefined;
      }
    };
    while (!signal.aborted) {
      await outlastOutages(() => this.withCoordinator(step), { logger: this.logger, signal });
      if (this.term) await sleep(HEARTBEAT_MS, signal);
    }
  }

  private async join(coordinator: Broker, session: Session, sessionTimeout: number): Promise<number[]> {
    const { groupId, topic } = this;
    const topicPartitions = (await session.leaders(topic, { fresh: true })).length;
    const { generationId, memberId, members } = await coordinator.joinGroup({
      groupId,
      memberId: this.memberId,
      sessionTimeout,
      rebalanceTimeout: REBALANCE_TIMEOUT_MS,
      // The metadata holds the number of partitions, so the broker rebalances when any member notices a change in it.
      groupProtocols: [
        {
          name: 'tiletide',
          metadata: MemberMetadata.encode({
            version: 0,
            topics: [topic],
            userData: Buffer.from(String(topicPartitions)),
          }),
        },
      ],
    });
    this.memberId = memberId;
    // Only the leader is told the members.
    const ids = members.map((member) => member.memberId).sort();
    const groupAssignment = ids.map((id, index) => {
      const assignment = { [topic]: dealPartitions(groupId, topicPartitions, ids.length, index) };
      return {
        memberId: id,
        memberAssignment: MemberAssignment.encode({ version: 0, assignment, userData: NO_DATA }),
      };
    });
    const { memberAssignment } = await coordinator.syncGroup({
      groupId,
      generationId,
      memberId,
      groupAssignment,
    });
    this.term = { generationId, topicPartitions, sessionTimeout };
    this.positions.clear();
    return MemberAssignment.decode(memberAssignment)?.assignment[topic] ?? [];
  }

  private async beat(coordinator: Broker, session: Session, term: Term): Promise<void> {
    const { groupId, memberId } = this;
    await coordinator.heartbeat({ groupId, memberId, groupGenerationId: term.generationId });
    if (++this.beats % BEATS_PER_COMMIT === 0) await this.commitPositions(coordinator, term);
    if (this.beats % BEATS_PER_TOPIC_CHECK > 0) return;
    if ((await session.leaders(this.topic, { fresh: true })).length !== term.topicPartitions)
      this.term = undefined;
  }

  private async commitPositions(coordinator: Broker, { generationId }: Term): Promise<void> {
    const { groupId, memberId, topic } = this;
    const partitions = [...this.positions].map(([partition, offset]) => ({
      partition,
      offset: String(offset),
    }));
    this.positions.clear();
    if (partitions.length === 0) return;
    await coordinator.offsetCommit({
      groupId,
      memberId,
      groupGenerationId: generationId,
      topics: [{ topic, partitions }],
    });
  }

  private withCoordinator(action: (coordinator: Broker, session: Session) => Promise<void>): Promise<void> {
    return this.client.request(async (session) => {
      try {
        const request = { groupId: this.groupId, coordinatorType: GROUP_COORDINATOR };
        this.coordinatorId ??= (
          await (await session.anyBroker()).findGroupCoordinator(request)
        ).coordinator.nodeId;
        await action(await session.broker(this.coordinatorId), session);
      } catch (error) {
        this.coordinatorId = undefined;
        throw error;
      }
    });
  }
}
