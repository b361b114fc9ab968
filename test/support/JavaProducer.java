import java.util.HashMap;
import java.util.Map;
import java.util.Scanner;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Apache Kafka's own producer, driven by lines on standard input. Each is a producer's name and a command:
 * "open CODEC", "open-transactional CODEC", "begin", "send VALUE", "commit" or "abort".
 */
public class JavaProducer {
  public static void main(String[] args) {
    String topic = args[1];
    Map<String, KafkaProducer<String, String>> producers = new HashMap<>();
    KafkaProducer<String, String> previous = null;
    for (Scanner lines = new Scanner(System.in); lines.hasNextLine(); ) {
      String[] words = lines.nextLine().split(" ", 3);
      KafkaProducer<String, String> producer = producers.get(words[0]);
      // Flushing at each change of producer puts the records in the log in the order of the script.
      if (previous != null && (previous != producer || !words[1].equals("send"))) previous.flush();
      previous = producer;
      switch (words[1]) {
        case "begin" -> producer.beginTransaction();
        case "commit" -> producer.commitTransaction();
        case "abort" -> producer.abortTransaction();
        case "send" -> {
          // A key of four zero bytes looks like a transaction's marker to a careless consumer.
          ProducerRecord<String, String> record = new ProducerRecord<>(topic, 0, "\0\0\0\0", words[2]);
          record.headers().add("origin", new byte[] {1, 2, 3});
          producer.send(record);
        }
        default -> producers.put(words[0], open(args[0], words[2], words[1].equals("open") ? null : topic + words[0]));
      }
    }
    producers.values().forEach(KafkaProducer::close);
  }

  static KafkaProducer<String, String> open(String broker, String codec, String transactionalId) {
    Map<String, Object> settings = new HashMap<>();
    settings.put("bootstrap.servers", broker);
    settings.put("compression.type", codec);
    settings.put("batch.size", 500_000);
    settings.put("linger.ms", 2000);
    if (transactionalId != null) settings.put("transactional.id", transactionalId);
    KafkaProducer<String, String> producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
    if (transactionalId != null) producer.initTransactions();
    return producer;
  }
}
