import avro from 'avsc';
import protobuf from 'protobufjs';
import { encodeFramed, FRAME_BYTES } from '../src/formats/records/schema-registry.js';
import type { Message } from '../src/model/ports/log.js';
import { requireRegistry, type Services } from '../src/model/ports/services.js';
import { pointsTopic } from '../src/model/topics/topics.js';
import { entryOf, range } from '../src/support/arrays.js';
import { FLEET_PROTO, FLEET_SCHEMA, type Report, reportsOf, WHOLE_FLEET } from './fleet-records.js';
import { type Setting, uniqueName } from './setting.js';
import { pointsOf, type Workload } from './workloads.js';

export const PARTITIONS = 4;

const POINTS_PER_BATCH = 2500;
const MINUTE_MS = 60_000;
const SCHEMA: avro.schema.RecordType = {
  type: 'record',
  name: 'Point',
  fields: [
    { name: 'lon', type: 'double' },
    { name: 'lat', type: 'double' },
  ],
};

export type Format = 'avro' | 'json' | 'protobuf';

export interface PointTopic {
  name: string;
  /** Sends the workload's next points, in equal parts to the partitions. */
  send(points: number): Promise<void>;
}

/** Hears of each record, and whether a layer is to accept it. */
type OnPoint = (lon: number, lat: number, isWanted: boolean) => void;

type NextBatch = (length: number) => Message[];

function pointBatches(workload: Workload, format: Format, id: number, onPoint?: OnPoint): NextBatch {
  const next = pointsOf(workload);
  const blank = encodeFramed(id, avro.Type.forSchema(SCHEMA), { lon: 0, lat: 0 });
  // A batch's records share one buffer, since the load must leave the machine to what it measures.
  return (length) => {
    const bytes = Buffer.alloc(format === 'avro' ? length * blank.length : 0, blank);
    return range(length).map((index) => {
      const [lon, lat] = next();
      onPoint?.(lon, lat, true);
      if (format === 'json') return { value: `{"lon":${lon},"lat":${lat}}` };
      const at = index * blank.length;
      bytes.writeDoubleLE(lat, bytes.writeDoubleLE(lon, at + FRAME_BYTES));
      return { value: new Uint8Array(bytes.buffer, bytes.byteOffset + at, blank.length) };
    });
  };
}

/** Reports, and which of them count for `OnPoint`. */
export interface FleetStream {
  next: () => Report;
  isWanted: (report: Report) => boolean;
}

/** The fleet's clock starts at this minute, so that no record is too old. */
export function fleetStream(size = WHOLE_FLEET): FleetStream {
  const next = reportsOf(size, Math.floor(Date.now() / MINUTE_MS) * MINUTE_MS);
  return { next, isWanted: ({ status }) => status !== 'parked' };
}

function fleetBatches(
  { next, isWanted }: FleetStream,
  format: Format,
  id: number,
  onPoint?: OnPoint,
): NextBatch {
  const type = avro.Type.forSchema(FLEET_SCHEMA);
  const message = protobuf.parse(FLEET_PROTO, { keepCase: true }).root.lookupType('Report');
  return (length) =>
    range(length).map(() => {
      const report = next();
      onPoint?.(report.position.lon, report.position.lat, isWanted(report));
      if (format === 'protobuf') return { value: message.encode(report).finish() };
      return { value: format === 'json' ? JSON.stringify(report) : encodeFramed(id, type, report) };
    });
}

export async function newTopic(
  services: Services,
  workload: Workload | 'fleet' | FleetStream,
  format: Format,
  onPoint?: OnPoint,
): Promise<PointTopic> {
  const source = workload === 'fleet' ? fleetStream() : workload;
  const name = uniqueName(`${typeof source === 'string' ? source : 'fleet'}_${format}`);
  await services.log.ensureTopic(pointsTopic(name, PARTITIONS));
  const registry = requireRegistry(services, 'the benchmark');
  const batchOf =
    typeof source === 'object'
      ? fleetBatches(source, format, await registry.register('bench-fleet-value', FLEET_SCHEMA), onPoint)
      : pointBatches(source, format, await registry.register('bench-value', SCHEMA), onPoint);
  async function send(points: number): Promise<void> {
    for (let left = points / PARTITIONS; left > 0; left -= POINTS_PER_BATCH) {
      const length = Math.min(left, POINTS_PER_BATCH);
      await Promise.all(
        range(PARTITIONS).map((partition) => services.log.append(name, partition, batchOf(length))),
      );
    }
  }
  return { name, send };
}

const filledTopics = new Map<string, Promise<string>>();

/** The name of a topic that holds the start of a workload. It is filled once in a run. */
export function filledTopic(
  setting: Setting,
  workload: Workload | 'fleet',
  format: Format,
  points: number,
): Promise<string> {
  return entryOf(filledTopics, [workload, format, points].join(), async () => {
    const topic = await newTopic((await setting.cluster()).services, workload, format);
    await topic.send(points);
    return topic.name;
  });
}
