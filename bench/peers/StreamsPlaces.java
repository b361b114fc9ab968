import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.*;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.*;
import org.apache.kafka.streams.kstream.*;

/**
 * Keeps the last place of each vehicle in a Kafka Streams table, and counts the vehicles by bin, exactly once and with
 * the record cache on. It counts on level 14 alone, and only into a topic, which favours it.
 *
 * <p>Arguments: kafka topic job state-folder checksum. It ends when the columns and rows of its vehicles add up to that.
 */
public class StreamsPlaces {
  static final long BINS = 256L << 14;
  static final long PARKED = -1;
  static final long LONGEST_SECONDS = 900;
  static final ObjectMapper JSON = new ObjectMapper();

  static final Map<Long, Long> counts = new HashMap<>();
  static volatile long checksum;
  static volatile long total;

  public static void main(String[] args) throws Exception {
    StreamsBuilder builder = new StreamsBuilder();
    builder.stream(args[1], Consumed.with(Serdes.ByteArray(), Serdes.ByteArray()))
        .map((key, value) -> placeOf(value))
        .groupByKey(Grouped.with(Serdes.String(), Serdes.ByteArray()))
        .reduce((old, fresh) -> read(fresh, 0) >= read(old, 0) ? fresh : old, Materialized.with(Serdes.String(), Serdes.ByteArray()))
        .filter((id, place) -> read(place, 1) != PARKED)
        .groupBy((id, place) -> KeyValue.pair(read(place, 1), 1L), Grouped.with(Serdes.Long(), Serdes.Long()))
        .count()
        .toStream()
        .peek(StreamsPlaces::noteCount)
        .to(args[2], Produced.with(Serdes.Long(), Serdes.Long()));

    Properties settings = new Properties();
    settings.put("application.id", args[2] + "_app");
    settings.put("bootstrap.servers", args[0]);
    settings.put("state.dir", args[3]);
    settings.put("processing.guarantee", "exactly_once_v2");
    settings.put("commit.interval.ms", 1000);
    settings.put("statestore.cache.max.bytes", 512L << 20);
    settings.put("num.stream.threads", Runtime.getRuntime().availableProcessors());
    settings.put("producer.batch.size", 256 << 10);
    settings.put("producer.linger.ms", 20);
    settings.put("producer.transaction.timeout.ms", 300_000);
    KafkaStreams streams = new KafkaStreams(builder.build(), settings);
    streams.setUncaughtExceptionHandler(error -> fail(error));
    streams.start();
    while (streams.state() != KafkaStreams.State.RUNNING) Thread.sleep(10);

    long started = System.nanoTime();
    while (checksum != Long.parseLong(args[4])) {
      if (System.nanoTime() - started > LONGEST_SECONDS * 1e9) fail(new Error("the checksum is still " + checksum));
      Thread.sleep(10);
    }
    System.out.printf(Locale.ROOT, "{\"seconds\":%f,\"total\":%d}%n", (System.nanoTime() - started) / 1e9, total);
    Runtime.getRuntime().halt(0);
  }

  /** A place is its time, its bin, and the kept speed and kind. */
  static KeyValue<String, byte[]> placeOf(byte[] value) {
    JsonNode report;
    try {
      report = JSON.readTree(value);
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
    JsonNode position = report.get("position");
    double sine = Math.sin(Math.toRadians(position.get("lat").asDouble()));
    long column = (long) ((position.get("lon").asDouble() + 180) / 360 * BINS);
    long row = (long) ((0.5 - Math.log((1 + sine) / (1 - sine)) / (4 * Math.PI)) * BINS);
    byte[] kind = report.get("kind").asText().getBytes();
    ByteBuffer place = ByteBuffer.allocate(24 + kind.length)
        .putLong(Instant.parse(report.get("ts").asText()).toEpochMilli())
        .putLong(report.get("status").asText().equals("parked") ? PARKED : column * BINS + row)
        .putDouble(report.get("speed").asDouble())
        .put(kind);
    return KeyValue.pair(report.get("vehicle_id").asText(), place.array());
  }

  static long read(byte[] place, int field) {
    return ByteBuffer.wrap(place).getLong(8 * field);
  }

  static synchronized void noteCount(long bin, long count) {
    Long before = count == 0 ? counts.remove(bin) : counts.put(bin, count);
    long change = count - (before == null ? 0 : before);
    total += change;
    checksum += change * (bin / BINS + bin % BINS);
  }

  static <T> T fail(Throwable error) {
    error.printStackTrace();
    Runtime.getRuntime().halt(1);
    return null;
  }
}
