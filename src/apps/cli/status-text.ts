import type { Verification } from '../../commands/replay/verify.js';
import {
  describeRejects,
  PASSED,
  type Passed,
  type Tally,
  totalRejected,
} from '../../formats/records/tally.js';
import type { CatalogEntry } from '../../model/catalog/catalog.js';
import { formatLevels } from '../../model/layer/levels.js';
import { overflowWarning } from '../../model/state/dictionaries.js';
import { rolesOf } from '../../model/state/role.js';
import type { Reject } from '../../model/topics/rejects.js';
import { type LayerStatus, tallyOfStatus } from '../../read/query/status.js';
import { groupBy, sum } from '../../support/arrays.js';
import { counted, formatBytes, formatCount } from '../../support/counts.js';
import { quote } from '../../support/errors.js';
import { tombstoneWarning } from '../../write/binning/refusals.js';

const NO_LAYERS = 'No layers yet. Make one with build, add or run.';
const LISTED_DIFFERENCES = 100;
const SHOWN_BYTES = 200;
const PASSED_TEXT: Record<Passed, string> = {
  filtered: 'filtered out',
  unzoned: 'in no zone',
  deleted: 'deleted',
  ignoredTombstones: 'ignored as tombstones',
  duplicates: 'left out as duplicates',
  late: 'too late',
};

/** Formats rows as a table, with the first column aligned left and the others right. */
export function table(rows: string[][]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join('  ')).join('\n');
}

function formatValue(value: number | null): string {
  if (value === null) return '-';
  return Number.isSafeInteger(value) ? formatCount(value) : String(Number(value.toPrecision(6)));
}

function formatLag({ lag }: LayerStatus): string {
  return lag === null ? 'unknown' : formatCount(lag);
}

function formatAge({ lagSeconds }: LayerStatus): string {
  return lagSeconds === null ? '-' : `${formatCount(Math.round(lagSeconds))} s`;
}

function freshness(status: LayerStatus): string {
  return `${status.state}, lag ${formatLag(status)}${status.lag ? ` (${formatAge(status)})` : ''}`;
}

/** Says why a layer is not current. */
function causes({
  name,
  state,
  problem,
  needsRebuild,
  missingRoles,
  outage,
  uncommitted,
  lag,
  definition,
}: LayerStatus): string[] {
  const lines = [
    problem !== null && `It has stopped${needsRebuild ? ', and needs a rebuild' : ''}: ${problem}`,
    state === 'no-worker' &&
      `No worker runs ${missingRoles.length < rolesOf(definition).length ? `its ${missingRoles.join(' or ')}` : 'it'}; \`tiletide run ${name}\` starts one`,
    outage !== null && `A worker is waiting, since ${outage}`,
    state === 'behind' && lag === null && 'Its log cannot be reached from here, so it may be behind',
    uncommitted > 0 &&
      `${counted(uncommitted, 'offset')} cannot be read until a producer ends its open transaction`,
  ];
  return lines.filter((line) => line !== false);
}

function tileCount({ levels }: LayerStatus): number {
  return sum(Object.values(levels).map(({ tiles }) => tiles));
}

export function outcomeLine(status: LayerStatus): string {
  const { name, entities, definition } = status;
  if (definition.derive !== undefined) return `${name}: ${definition.derive}`;
  const records = definition.value.aggregate === 'imported' ? 'imported' : tallyText(tallyOfStatus(status));
  // With time, a zone is counted once for each of its slices.
  const { bins } = status.levels[definition.levels[0]];
  const zones = `${formatCount(bins)} ${definition.time ? 'values of zones in slices' : 'zones with a value'}`;
  const present =
    entities === undefined ? '' : `${formatCount(entities)} ${entities === 1 ? 'entity' : 'entities'}, `;
  return `${name}: ${records}, ${present}${definition.zones ? zones : counted(tileCount(status), 'tile')}${gapsText(status)}`;
}

/**
 * Reports the bins for which a module gave no value. Its NaN is no-data, which looks on a map like a place without
 * records.
 */
function gapsText({ levels }: LayerStatus): string {
  const gaps = Object.values(levels).flatMap(({ withoutValue = {} }) => Object.entries(withoutValue));
  return [...groupBy(gaps, ([output]) => output)]
    .map(([output, counts]) => ({ output, bins: sum(counts.map(([, bins]) => bins)) }))
    .filter(({ bins }) => bins > 0)
    .map(({ output, bins }) => `; the module gives NaN or no value for ${output} in ${counted(bins, 'bin')}`)
    .join('');
}

function tallyText(tally: Tally): string {
  const rejected = totalRejected(tally);
  const passed = PASSED.map((outcome) =>
    tally[outcome] ? `${formatCount(tally[outcome])} ${PASSED_TEXT[outcome]}, ` : '',
  );
  return `${formatCount(tally.accepted)} accepted, ${passed.join('')}${formatCount(rejected)} rejected${rejected > 0 ? ` (${describeRejects(tally)})` : ''}`;
}

function overflows({ dimensions = {} }: LayerStatus): string[] {
  return Object.entries(dimensions).flatMap(([name, { overflowed }]) =>
    overflowed ? [overflowWarning(name)] : [],
  );
}

function dimensionLines(status: LayerStatus): string[] {
  const listed = Object.entries(status.dimensions ?? {}).map(
    ([name, { values }]) => `${name} (${counted(values, 'value')})`,
  );
  if (listed.length === 0) return [];
  return [`dimensions: ${listed.join(', ')}`, ...overflows(status).map((warning) => `Overflow: ${warning}`)];
}

function idLines({ ids, ignoredTombstones, definition }: LayerStatus): string[] {
  return [
    ...(ids ? [`remembers ${counted(ids.count, 'id')} in ${formatBytes(ids.bytes)}`] : []),
    ...(ignoredTombstones ? [`Warning: ${tombstoneWarning(definition)}`] : []),
  ];
}

function derivedLevelLines({ levels }: LayerStatus): string[] {
  const rows = Object.entries(levels).flatMap(([z, { min, max, computedFrom }]) =>
    computedFrom ? [[z, formatValue(min), formatValue(max), computedFrom]] : [],
  );
  return rows.length > 0 ? ['', table([['level', 'min', 'max', 'tiles computed'], ...rows])] : [];
}

export function layerReport(status: LayerStatus): string {
  const { description, generation, streaming, definition, levels } = status;
  const { value, source, derive } = definition;
  if (derive !== undefined) {
    const state = `levels ${formatLevels(definition.levels)}, ${freshness(status)}, generation ${generation}`;
    return [
      outcomeLine(status),
      ...(description ? [description] : []),
      state,
      ...dimensionLines(status),
      ...causes(status),
      ...derivedLevelLines(status),
    ].join('\n');
  }
  const measure = value.field === undefined ? value.aggregate : `${value.aggregate} of ${value.field}`;
  const origin = streaming ? `from the topic ${source.topic}, ${freshness(status)}` : 'static';
  const rows = Object.entries(levels).map(([z, { tiles, bins, min, max }]) => [
    z,
    formatCount(tiles),
    formatCount(bins),
    formatValue(min),
    formatValue(max),
  ]);
  return [
    outcomeLine(status),
    ...(description ? [description] : []),
    `${measure}, ${origin}, generation ${generation}`,
    ...(status.time
      ? [
          `slices of ${String(definition.time?.slice)} from ${status.time.from} to ${status.time.to}; below, each counts by itself`,
        ]
      : []),
    ...dimensionLines(status),
    ...idLines(status),
    ...Object.entries(status.analytics ?? {}).map(([name, result]) => `${name}: ${formatValue(result)}`),
    ...causes(status),
    ...(status.next ? [`Generation ${status.next} is being made to replace it`] : []),
    '',
    table([['level', 'tiles', 'bins', 'min', 'max'], ...rows]),
  ].join('\n');
}

export function layersTable(layers: LayerStatus[]): string {
  if (layers.length === 0) return NO_LAYERS;
  const hasStreams = layers.some(({ streaming }) => streaming);
  const rows = layers.map((layer) => [
    layer.name,
    layer.definition.derive !== undefined
      ? '(derived)'
      : layer.streaming
        ? layer.definition.source.topic
        : '(static)',
    layer.definition.zones ? '(zones)' : formatLevels(layer.definition.levels),
    formatCount(layer.accepted),
    formatCount(layer.rejected),
    formatLag(layer),
    formatCount(tileCount(layer)),
    ...(hasStreams ? [layer.state, formatAge(layer)] : []),
  ]);
  return [
    table([
      [
        'layer',
        'topic',
        'levels',
        'accepted',
        'rejected',
        'lag',
        'tiles',
        ...(hasStreams ? ['state', 'behind'] : []),
      ],
      ...rows,
    ]),
    ...layers.flatMap(({ name, problem }) => (problem === null ? [] : [`${name} has stopped: ${problem}`])),
    ...layers.flatMap((layer) => overflows(layer).map((warning) => `${layer.name}: ${warning}`)),
  ].join('\n');
}

export function generationsTable(entries: CatalogEntry[]): string {
  if (entries.length === 0) return NO_LAYERS;
  const rows = entries.map(({ name, current = '-', next = '-', previous = '-' }) => [
    name,
    current,
    next,
    previous,
  ]);
  return table([['layer', 'served', 'unfinished', 'previous'], ...rows]);
}

export function verificationReport(verification: Verification): string {
  const { name, ok, tiles, lag, counts, differences, entityDifferences = [] } = verification;
  const [stored, recomputed] = [counts.stored, counts.recomputed].map(tallyText);
  const unlisted = differences.length - LISTED_DIFFERENCES;
  const verdict = ok
    ? `all ${formatCount(tiles)} tiles agree with the topic`
    : `${formatCount(differences.length)} of ${formatCount(tiles)} tiles differ from the topic`;
  return [
    ...differences
      .slice(0, LISTED_DIFFERENCES)
      .map(({ z, x, y, slice, difference }) => `${z}/${x}/${y}${slice ? ` of ${slice}` : ''}: ${difference}`),
    ...(unlisted > 0 ? [`and ${formatCount(unlisted)} more, which --json lists`] : []),
    ...entityDifferences
      .slice(0, LISTED_DIFFERENCES)
      .map(({ id, difference }) => `${quote(id)}: ${difference}`),
    `${name}: ${verdict}${entityDifferences.length > 0 ? `, and ${formatCount(entityDifferences.length)} of its entities` : ''}`,
    ok || stored === recomputed ? stored : `The layer counts ${stored}, and the topic gives ${recomputed}`,
    ...(lag > 0 ? [`${formatCount(lag)} later offsets were not yet in every tile`] : []),
  ].join('\n');
}

export function rejectsText(rejects: Reject[]): string {
  if (rejects.length === 0) return 'No recent rejects.';
  const entryOf = ({
    layer,
    topic,
    partition,
    offset,
    reason,
    detail,
    size,
    bytes,
    item,
  }: Reject): string => {
    const record =
      JSON.stringify(bytes.toString('utf8', 0, SHOWN_BYTES)) +
      (size > SHOWN_BYTES ? `… (${formatCount(size)} bytes)` : '');
    return `${layer}: ${item === undefined ? '' : `item ${item} at `}offset ${offset} of partition ${partition} of ${topic}: ${reason}: ${detail.replaceAll('\n', ' ')}\n  ${record}`;
  };
  return rejects.map(entryOf).join('\n');
}
