// The checks that `doctor` runs on a Kafka cluster as a whole.
import type { LogNeeds } from '../../model/ports/log.js';
import { SHORTEST_SESSION_MS } from '../../model/ports/session-timeout.js';
import { messageOf } from '../../support/errors.js';
import { type Finding, Findings } from '../../support/finding.js';
import { examineTopic, readSettings } from './examine-topic.js';
import type { KafkaClient } from './kafka-client.js';
import { faultType } from './kafka-fault.js';
import type { KafkaAddress, Session } from './kafka-session.js';
import { speaks } from './kafkajs-internals.js';
import { createTopic, replicasOfNewTopics, SAFE_REPLICAS } from './topic-admin.js';
import { GROUP_COORDINATOR, REQUESTS } from './wire.js';

/** The API keys of the requests that KafkaJS makes itself, in whichever version a broker supports. */
const IN_ANY_VERSION = {
  CreateTopics: 19,
  DeleteTopics: 20,
  DeleteRecords: 21,
  InitProducerId: 22,
  JoinGroup: 11,
};

export async function examineKafka(
  client: KafkaClient,
  address: KafkaAddress,
  needs: LogNeeds,
): Promise<Finding[]> {
  const findings = new Findings('log');
  const versions = await client.request((session) => session.versions(), { connects: false });
  findings.ok('connection', `Kafka at ${address.seeds.join(',')} answers`);
  if (address.sasl?.mechanism === 'oauthbearer')
    findings.ok('token', `it accepts the token from ${address.sasl.tokens.source.name}`);
  const others = Object.entries(IN_ANY_VERSION).map(([apiName, apiKey]) => ({
    apiName,
    apiKey,
    apiVersion: 0,
  }));
  for (const request of [...Object.values(REQUESTS), ...others]) {
    if (speaks({ versions }, request)) continue;
    const { apiName, apiKey, apiVersion } = request;
    const offered = versions[apiKey]?.maxVersion;
    const message =
      offered === undefined
        ? `it lacks the ${apiName} request`
        : `it speaks ${apiName} up to version ${offered}, and ${apiVersion} is needed`;
    const advice = 'use Kafka 2.8 or later, or a service that offers its requests';
    if (request === REQUESTS.epochEnd)
      findings.warning('protocol', `${message}, so a truncated log may go unnoticed`, advice);
    else findings.problem('protocol', message, advice);
  }
  findings.otherwiseOk('protocol', 'it speaks every request that is needed');
  if (!speaks({ versions }, REQUESTS.metadata)) return findings.all;

  await client.request((session) => examineNewTopics(session, address, needs, findings));
  await client.request((session) => examineGroups(session, needs.group, findings));
  for (const use of ['sources', 'partials', 'shared'] as const)
    for (const topic of needs[use])
      await client.request((session) =>
        examineTopic(session, topic, use, findings, needs.changeLogs.includes(topic)),
      );
  await client.request((session) => examineTopic(session, needs.future.name, 'future', findings));
  findings.otherwiseOk('rights', 'this account has the rights on topics and groups that are needed');
  findings.otherwiseOk('replicas', `every topic has ${SAFE_REPLICAS} replicas, of which two must be in sync`);
  findings.otherwiseOk('unclean-election', 'no topic allows unclean leader election');
  findings.otherwiseOk('retention', 'the topics of points and of partials keep all their records');
  findings.otherwiseOk(
    'compaction',
    needs.changeLogs.length > 0 ? 'only change logs may be compacted' : 'no topic is compacted',
  );
  return findings.all;
}

async function examineNewTopics(
  session: Session,
  { replicas }: KafkaAddress,
  { future }: LogNeeds,
  findings: Findings,
): Promise<void> {
  const count = replicasOfNewTopics(session, replicas);
  if (count < SAFE_REPLICAS)
    findings.warning(
      'replicas',
      `new topics get a replication factor of ${count}, so a lost broker can lose records`,
      `in production, run ${SAFE_REPLICAS} brokers and set kafkaReplicas to ${SAFE_REPLICAS}`,
    );
  await createTopic(session, future, { replicas, validateOnly: true }).catch((error: unknown) => {
    const fault = faultType(error);
    if (fault === undefined) throw error;
    // A missing right is reported with the others.
    if (!fault.endsWith('AUTHORIZATION_FAILED'))
      findings.problem(
        'new-topics',
        `a topic cannot be created: ${fault}`,
        "set kafkaReplicas to what the cluster allows, or change the cluster's policy",
      );
  });
}

async function examineGroups(session: Session, groupId: string, findings: Findings): Promise<void> {
  const broker = await session.anyBroker();
  try {
    const { coordinator } = await broker.findGroupCoordinator({
      groupId,
      coordinatorType: GROUP_COORDINATOR,
    });
    // The broker checks the right to the group before it finds that the member is unknown.
    await (
      await session.broker(coordinator.nodeId)
    ).heartbeat({ groupId, memberId: 'doctor', groupGenerationId: 0 });
  } catch (error) {
    const fault = faultType(error);
    if (fault === 'GROUP_AUTHORIZATION_FAILED')
      findings.problem(
        'rights',
        `this account may not join groups such as ${groupId}`,
        'allow Read on the groups that start with the namespace',
      );
    else if (fault === undefined)
      findings.warning('rights', `groups cannot be checked: ${messageOf(error)}`, 'run it again');
  }
  const { nodeId } = session.metadata.brokers[0];
  const setting = 'group.min.session.timeout.ms';
  const shortest = Number(
    (await readSettings(await session.broker(nodeId), { broker: nodeId }, [setting]))?.[setting],
  );
  if (shortest > SHORTEST_SESSION_MS)
    findings.warning(
      'handover',
      `a killed worker is replaced only after ${shortest / 1000} seconds or more`,
      `set ${setting} to ${SHORTEST_SESSION_MS} or less on the brokers`,
    );
}
