// The ceiling: a plain KafkaJS consumer that reads a topic and discards it. Arguments: kafka topic records
import kafkajs from 'kafkajs';

const [broker, topic, records] = process.argv.slice(2);
const kafka = new kafkajs.Kafka({ brokers: [broker], logLevel: kafkajs.logLevel.NOTHING });
const consumer = kafka.consumer({ groupId: `discard-${process.pid}-${Date.now()}` });
let started = 0;
let seen = 0;
consumer.on(consumer.events.GROUP_JOIN, () => (started = performance.now()));
await consumer.subscribe({ topic, fromBeginning: true });
await consumer.run({
  eachBatch: ({ batch }) => {
    seen += batch.messages.length;
    if (seen >= Number(records)) {
      console.log(JSON.stringify({ seconds: (performance.now() - started) / 1000 }));
      process.exit(0);
    }
    return Promise.resolve();
  },
});
