import java.util.HashMap;
import java.util.HexFormat;
import java.util.Map;
import java.util.Scanner;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/**
 * Apache Kafka's own producer, driven by lines on standard input. Each is a producer's name and a command:
 * "open CODEC", "open-transactional CODEC", "begin", "send VALUE", "send-hex TOPIC PARTITION BYTES", "commit",
 * "abort", or "print TEXT", which shows that all before it is done. It outlasts the loss of a broker.
 */
public class JavaProducer {
  public static void main(String[] args) {
    String topic = args[1];
    Map<String, KafkaProducer<byte[], byte[]>> producers = new HashMap<>();
    KafkaProducer<byte[], byte[]> previous = null;
    for (Scanner lines = new Scanner(System.in); lines.hasNextLine(); ) {
      String[] words = lines.nextLine().split(" ", 3);
      KafkaProducer<byte[], byte[]> producer = producers.get(words[0]);
      // Flushing at each change of producer puts the records in the log in the order of the script.
      if (previous != null && (previous != producer || !words[1].startsWith("send"))) previous.flush();
      previous = producer;
      switch (words[1]) {
        case "begin" -> producer.beginTransaction();
        case "commit" -> producer.commitTransaction();
        case "abort" -> producer.abortTransaction();
        case "print" -> System.out.println(words[2]);
        case "send-hex" -> {
          String[] parts = words[2].split(" ");
          producer.send(new ProducerRecord<>(parts[0], Integer.valueOf(parts[1]), null, HexFormat.of().parseHex(parts[2])));
        }
        case "send" -> {
          // A key of four zero bytes looks like a transaction's marker to a careless consumer.
          ProducerRecord<byte[], byte[]> record = new ProducerRecord<>(topic, 0, new byte[4], words[2].getBytes());
          record.headers().add("origin", new byte[] {1, 2, 3});
          producer.send(record);
        }
        default -> producers.put(words[0], open(args[0], words[2], words[1].equals("open") ? null : topic + words[0]));
      }
    }
    producers.values().forEach(KafkaProducer::close);
  }

  static KafkaProducer<byte[], byte[]> open(String broker, String codec, String transactionalId) {
    Map<String, Object> settings = new HashMap<>();
    settings.put("bootstrap.servers", broker);
    settings.put("compression.type", codec);
    settings.put("batch.size", 500_000);
    settings.put("linger.ms", 2000);
    for (String limit : new String[] {"max.block.ms", "delivery.timeout.ms", "transaction.timeout.ms"}) settings.put(limit, 600_000);
    if (transactionalId != null) settings.put("transactional.id", transactionalId);
    KafkaProducer<byte[], byte[]> producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer());
    if (transactionalId != null) producer.initTransactions();
    return producer;
  }
}
