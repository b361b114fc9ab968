// Checks the log, the store and the registry against the conditions of the guarantee, and says what to change.
import { SCHEMA_FORMATS } from '../../formats/records/schema-registry.js';
import type { StreamingGeneration } from '../../model/catalog/generation.js';
import { takesTombstones } from '../../model/layer/definition.js';
import { checkTopicName } from '../../model/layer/names.js';
import type { Services } from '../../model/ports/services.js';
import { readHealth } from '../../model/state/health.js';
import { readProgress } from '../../model/state/progress.js';
import { checkHome, ForeignLayerError } from '../../model/state/streams.js';
import { ownKindsOf, ownTopic, partialsTopic, sharedTopic } from '../../model/topics/topics.js';
import { groupBy } from '../../support/arrays.js';
import { TiletideError } from '../../support/errors.js';
import { type Finding, Findings } from '../../support/finding.js';
import { generationsNamed } from '../../write/worker/worker.js';

export interface DoctorOptions {
  /** Topics of points to check as well as those that layers read. */
  topics?: readonly string[];
}

export interface Diagnosis {
  /** False if any finding is a problem. */
  ok: boolean;
  findings: Finding[];
}

export async function diagnose(services: Services, { topics = [] }: DoctorOptions): Promise<Diagnosis> {
  const { log, store, registry, namespace } = services;
  topics.forEach(checkTopicName);

  let streams: StreamingGeneration[] = [];
  const ofStore = await unlessUnreachable('store', async () => {
    const { findings, exists } = await store.examine();
    streams = exists ? await generationsNamed(services, [])() : [];
    return findings;
  });
  const own = streams.filter(({ stream }) => stream.namespace === namespace);
  const bySource = groupBy(own, ({ definition }) => definition.source.topic);
  const hasCrossings = own.some(({ definition }) => definition.entities && definition.zones);
  const shared = ['tile-changed', 'rejects', ...(hasCrossings ? (['zone-crossings'] as const) : [])] as const;
  const ofLog = await unlessUnreachable('log', () =>
    log.examine({
      sources: [...new Set([...bySource.keys(), ...topics])],
      changeLogs: [...bySource].flatMap(([topic, some]) =>
        some.every(({ definition }) => takesTombstones(definition)) ? [topic] : [],
      ),
      partials: own.flatMap((generation) =>
        ownKindsOf(generation).map((kind) => ownTopic(generation, kind).name),
      ),
      shared: shared.map((kind) => sharedTopic(namespace, kind).name),
      future: partialsTopic({ id: 'new', stream: { namespace, partitions: 1 } }),
      group: `${namespace}.new`,
    }),
  );
  const ofRegistry = registry ? await unlessUnreachable('registry', () => registry.examine()) : [];
  const isLogReached = !ofLog.some(({ check, level }) => check === 'connection' && level === 'problem');
  const ofLayers = isLogReached
    ? await unlessUnreachable('layers', () => examineLayers(services, streams))
    : [];
  const findings = [...ofLog, ...ofStore, ...ofRegistry, ...ofLayers];
  return { ok: findings.every(({ level }) => level !== 'problem'), findings };
}

/** Reports a service's failure as a finding, so that the other services are still checked. */
async function unlessUnreachable(
  service: Finding['service'],
  examine: () => Promise<Finding[]>,
): Promise<Finding[]> {
  return examine().catch((error: unknown) => {
    if (!(error instanceof TiletideError)) throw error;
    const findings = new Findings(service);
    findings.problem(
      'connection',
      error.message,
      'check that it runs, and the settings for its address, certificates and account',
    );
    return findings.all;
  });
}

async function examineLayers(services: Services, streams: StreamingGeneration[]): Promise<Finding[]> {
  const findings = new Findings('layers');
  for (const generation of streams) {
    const { layer, definition } = generation;
    try {
      await checkHome(services, generation);
    } catch (error) {
      if (!(error instanceof ForeignLayerError)) throw error;
      findings.warning('state', error.message, 'run doctor with those settings to check it');
      continue;
    }
    const { format, types } = definition.source;
    if ((format === 'avro' || (format === 'protobuf' && !types)) && !services.registry)
      findings.problem(
        'registry',
        `${layer} reads ${SCHEMA_FORMATS[format]}, and no registry is named`,
        'pass --registry URL',
      );
    const { state, problem, needsRebuild } = await readHealth(
      services,
      generation,
      await readProgress(services.store, generation),
    );
    const run = `run \`tiletide run ${layer}\``;
    if (problem !== null)
      findings.problem(
        'state',
        `${layer} has stopped: ${problem}`,
        needsRebuild ? `run \`tiletide rebuild ${layer}\`` : `mend that, and ${run}`,
      );
    else if (state === 'no-worker') findings.warning('state', `${layer} has no worker`, run);
    else if (state === 'behind')
      findings.warning('state', `${layer} is behind`, `\`tiletide status ${layer}\` says how far`);
    else findings.ok('state', `${layer} is current`);
  }
  return findings.all;
}
