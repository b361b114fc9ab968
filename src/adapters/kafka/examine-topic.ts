// The checks that `doctor` runs on each topic.
import { HOUR_MS } from '../../core/time/duration.js';
import { BATCH_BYTES } from '../../model/ports/log.js';
import type { Findings } from '../../support/finding.js';
import { faultType } from './kafka-fault.js';
import type { Session } from './kafka-session.js';
import { type Broker, createErrorFromCode, sendRaw } from './kafkajs-internals.js';
import { SAFE_REPLICAS } from './topic-admin.js';
import { metadataRequest, NO_TOPIC_ID, parseMetadata, type TopicMetadata, UNKNOWN_TOPIC } from './wire.js';

const NOT_AUTHORIZED = 29;
const RESOURCES = { topic: 2, broker: 4 };
/** The codes of Kafka's operations. */
const OPERATIONS = { Read: 3, Write: 4, Create: 5, Delete: 6 };
const LEAST_MESSAGE_BYTES = BATCH_BYTES + 1024;

/** `future` stands for the topics of partials that later generations will get. */
type Use = 'sources' | 'partials' | 'shared' | 'future';

const RIGHTS: Record<Use, (keyof typeof OPERATIONS)[]> = {
  sources: ['Read'],
  partials: ['Read', 'Write', 'Delete'],
  shared: ['Read', 'Write'],
  future: ['Create', 'Read', 'Write', 'Delete'],
};

const SETTINGS = [
  'cleanup.policy',
  'max.message.bytes',
  'min.compaction.lag.ms',
  'min.insync.replicas',
  'retention.bytes',
  'retention.ms',
  'unclean.leader.election.enable',
] as const;

type Settings = Partial<Record<(typeof SETTINGS)[number], string>>;

/** Reads the named settings of a topic or a broker. Returns undefined if the broker refuses. */
export async function readSettings<Name extends string>(
  broker: Broker,
  of: { topic: string } | { broker: number },
  names: readonly Name[],
): Promise<Partial<Record<Name, string>> | undefined> {
  const resource =
    'topic' in of
      ? { type: RESOURCES.topic, name: of.topic }
      : { type: RESOURCES.broker, name: String(of.broker) };
  try {
    const { resources } = await broker.describeConfigs({
      resources: [{ ...resource, configNames: [...names] }],
    });
    const entries = resources[0].configEntries.map(({ configName, configValue }) => [
      configName,
      configValue ?? undefined,
    ]);
    return Object.fromEntries(entries) as Partial<Record<Name, string>>;
  } catch (error) {
    if (faultType(error) === undefined) throw error;
    return undefined;
  }
}

export async function examineTopic(
  session: Session,
  topic: string,
  use: Use,
  findings: Findings,
  mayBeCompacted = false,
): Promise<void> {
  const broker = await session.anyBroker();
  const found = parseMetadata(await sendRaw(broker, metadataRequest(topic, { withRights: true }))).topic;
  if (!found) throw createErrorFromCode(UNKNOWN_TOPIC);
  const lacking = RIGHTS[use].filter(
    (right) =>
      found.errorCode === NOT_AUTHORIZED || (found.rights >= 0 && !(found.rights & (1 << OPERATIONS[right]))),
  );
  if (lacking.length > 0)
    findings.problem(
      'rights',
      `this account lacks ${lacking.join(', ')} on ${use === 'future' ? `new topics such as ${topic}` : topic}`,
      `allow ${lacking.join(', ')} on ${use === 'sources' ? 'it' : 'the topics that start with the namespace'}`,
    );
  if (found.errorCode === UNKNOWN_TOPIC && use === 'sources')
    findings.problem(
      'topics',
      `the topic ${topic} does not exist`,
      'check its name and --kafka, or create it',
    );
  if (found.errorCode !== 0) return;
  if (found.id === NO_TOPIC_ID)
    findings.problem(
      'protocol',
      `${topic} has no id`,
      'set inter.broker.protocol.version to 2.8 or later on the brokers',
    );
  const settings = await readSettings(broker, { topic }, SETTINGS);
  if (!settings)
    for (const check of ['unclean-election', 'retention', 'compaction'])
      findings.warning(
        check,
        `the settings of ${topic} cannot be read, so this is not checked`,
        'allow DescribeConfigs on it',
      );
  examineReplicas(topic, found, settings ?? {}, findings);
  if (settings && use !== 'shared') examineCleaning(topic, use === 'sources', settings, findings);
  if (settings && use !== 'shared' && !mayBeCompacted)
    examineCompaction(topic, use === 'sources', settings, findings);
}

function examineReplicas(
  topic: string,
  { partitions }: TopicMetadata,
  settings: Settings,
  findings: Findings,
): void {
  const replicas = Math.min(...partitions.map((partition) => partition.replicas));
  if (replicas < SAFE_REPLICAS)
    findings.warning(
      'replicas',
      `${topic} has a replication factor of ${replicas}`,
      `in production, give it ${SAFE_REPLICAS} replicas`,
    );
  else if (Number(settings['min.insync.replicas']) < 2)
    findings.problem(
      'replicas',
      `${topic} acknowledges a record that one replica has`,
      'set min.insync.replicas=2 on it',
    );
  if (partitions.some((partition) => partition.inSync < partition.replicas))
    findings.warning(
      'replicas',
      `some replicas of ${topic} are not in sync`,
      'bring back the brokers that are down',
    );
  if (settings['unclean.leader.election.enable'] === 'true')
    findings.problem(
      'unclean-election',
      `${topic} allows unclean leader election, which drops acknowledged records`,
      'set unclean.leader.election.enable=false on it',
    );
}

function examineCleaning(topic: string, isSource: boolean, settings: Settings, findings: Findings): void {
  const policy = settings['cleanup.policy'] ?? 'delete';
  const limits = (['retention.ms', 'retention.bytes'] as const).filter((name) => Number(settings[name]) >= 0);
  if (policy.includes('delete') && limits.length > 0) {
    const dropping = `${topic} drops records by ${limits.map((name) => `${name}=${String(settings[name])}`).join(' and ')}`;
    const advice = `set ${limits.map((name) => `${name}=-1`).join(' and ')} on it`;
    if (isSource)
      findings.warning(
        'retention',
        `${dropping}, so a layer that falls that far behind stops, and cannot be rebuilt whole`,
        `if that is not meant, ${advice}`,
      );
    else findings.problem('retention', `${dropping}, though they may not be merged yet`, advice);
  }
  if (!isSource && Number(settings['max.message.bytes']) < LEAST_MESSAGE_BYTES)
    findings.problem(
      'message-size',
      `${topic} does not take the largest partials`,
      `set max.message.bytes=${2 ** 20} on it`,
    );
}

function examineCompaction(topic: string, isSource: boolean, settings: Settings, findings: Findings): void {
  if (!settings['cleanup.policy']?.includes('compact')) return;
  // A window is redone moments after a crash, unless all workers stay down, so an hour's compaction lag is enough.
  if (isSource && Number(settings['min.compaction.lag.ms']) >= HOUR_MS)
    findings.warning(
      'compaction',
      `${topic} is compacted, so a rebuild sees only the last record of each key`,
      'if that is not meant, set cleanup.policy=delete on it',
    );
  else
    findings.problem(
      'compaction',
      `${topic} is compacted, which can remove records that a layer still needs`,
      `set cleanup.policy=delete on it${isSource ? ', or a min.compaction.lag.ms longer than workers may be down' : ''}`,
    );
}
