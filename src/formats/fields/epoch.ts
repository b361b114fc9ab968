// Times that are counted from 1970.
export const TIME_UNITS = ['days', 'seconds', 'millis', 'micros', 'nanos'] as const;

export type TimeUnit = (typeof TIME_UNITS)[number];

const DAY_MS = 86_400_000;

/** A number whose schema says that it is a time. As a number it is itself, and as a date it has its unit. */
export class EpochNumber {
  constructor(
    readonly number: number,
    readonly unit: TimeUnit,
  ) {}
}

export function toMillis(number: number, unit: TimeUnit): number {
  if (unit === 'millis') return number;
  if (unit === 'micros') return number / 1e3;
  if (unit === 'nanos') return number / 1e6;
  return number * (unit === 'seconds' ? 1000 : DAY_MS);
}

/** The logical types of Avro, Kafka Connect and Debezium that count time from 1970. */
export const UNITS_OF_TYPES = new Map<string, TimeUnit>([
  ['date', 'days'],
  ['timestamp-millis', 'millis'],
  ['timestamp-micros', 'micros'],
  ['timestamp-nanos', 'nanos'],
  ['local-timestamp-millis', 'millis'],
  ['local-timestamp-micros', 'micros'],
  ['local-timestamp-nanos', 'nanos'],
  ['org.apache.kafka.connect.data.Date', 'days'],
  ['org.apache.kafka.connect.data.Timestamp', 'millis'],
  ['io.debezium.time.Date', 'days'],
  ['io.debezium.time.Timestamp', 'millis'],
  ['io.debezium.time.MicroTimestamp', 'micros'],
  ['io.debezium.time.NanoTimestamp', 'nanos'],
]);
