import com.datastax.oss.driver.api.core.CqlSession;
import com.datastax.oss.driver.api.core.DefaultConsistencyLevel;
import com.datastax.oss.driver.api.core.config.DefaultDriverOption;
import com.datastax.oss.driver.api.core.config.DriverConfigLoader;
import com.datastax.oss.driver.api.core.cql.PreparedStatement;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.time.Duration;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.*;
import org.apache.kafka.streams.kstream.*;
import org.apache.kafka.streams.processor.PunctuationType;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.*;

/**
 * Counts on levels 0-12 with Kafka Streams, exactly once, with the record cache on.
 *
 * <p>Sending each point to the repartition topic once for every level would be simpler and far slower. So each
 * task counts the deepest bins in a store, and at intervals rolls them up into one partial for each tile.
 * Those are reduced by tile, and every update is written to Cassandra and announced on a topic.
 *
 * <p>Arguments: kafka cassandra keyspace topic events-topic state-folder interval-ms commit-ms points
 */
public class StreamsTiler {
  static final int DEEPEST = 12;
  static final int WRITES_IN_FLIGHT = 64;
  /** A tile is its non-empty bins in order, each as a 16-bit cell and a 32-bit count. */
  static final int BIN_BYTES = 6;

  /** Odd, since a Long hashes by folding its halves, and neighbouring bins would otherwise collide. */
  static final long STRIDE = 1_048_583;

  static final Map<Long, long[]> written = new ConcurrentHashMap<>();
  static final AtomicLong writtenTotal = new AtomicLong();

  public static void main(String[] args) throws Exception {
    String[] host = args[1].split(":");
    CqlSession cassandra = CqlSession.builder()
        .addContactPoint(new InetSocketAddress(host[0], Integer.parseInt(host[1])))
        .withLocalDatacenter("datacenter1")
        .withConfigLoader(DriverConfigLoader.programmaticBuilder()
            .withDuration(DefaultDriverOption.REQUEST_TIMEOUT, Duration.ofSeconds(60)).build())
        .withKeyspace(args[2])
        .build();
    cassandra.execute("CREATE TABLE IF NOT EXISTS streams_tiles (job text, tile bigint, data blob, PRIMARY KEY ((job, tile)))");
    PreparedStatement insert = cassandra.prepare("INSERT INTO streams_tiles (job, tile, data) VALUES (?, ?, ?)");
    Semaphore permits = new Semaphore(WRITES_IN_FLIGHT);
    String job = args[4];

    StreamsBuilder builder = new StreamsBuilder();
    builder.addStateStore(
        Stores.keyValueStoreBuilder(Stores.inMemoryKeyValueStore("bins"), Serdes.Long(), Serdes.Integer()).withCachingEnabled());
    builder.stream(args[3], Consumed.with(Serdes.ByteArray(), Serdes.ByteArray()))
        .process(() -> new Binner(Duration.ofMillis(Long.parseLong(args[6]))), "bins")
        .groupByKey(Grouped.with(Serdes.Long(), Serdes.ByteArray()))
        .reduce(StreamsTiler::merge, Materialized.with(Serdes.Long(), Serdes.ByteArray()))
        .toStream()
        .mapValues((tile, data) -> {
          permits.acquireUninterruptibly();
          cassandra.executeAsync(insert.bind(job, tile, ByteBuffer.wrap(data)).setConsistencyLevel(DefaultConsistencyLevel.LOCAL_QUORUM))
              .whenComplete((result, error) -> {
                if (error != null) fail(error);
                noteWritten(tile, data);
                permits.release();
              });
          return "{\"z\":" + (tile >> 48) + ",\"x\":" + (tile >> 24 & 0xffffff) + ",\"y\":" + (tile & 0xffffff) + "}";
        })
        .to(args[4], Produced.with(Serdes.Long(), Serdes.String()));

    Properties settings = new Properties();
    settings.put("application.id", job + "_app");
    settings.put("bootstrap.servers", args[0]);
    settings.put("state.dir", args[5]);
    settings.put("processing.guarantee", "exactly_once_v2");
    settings.put("commit.interval.ms", args[7]);
    settings.put("statestore.cache.max.bytes", 512L << 20);
    settings.put("num.stream.threads", Runtime.getRuntime().availableProcessors());
    settings.put("producer.batch.size", 256 << 10);
    settings.put("producer.linger.ms", 20);
    settings.put("producer.transaction.timeout.ms", 300_000);
    KafkaStreams streams = new KafkaStreams(builder.build(), settings);
    streams.setUncaughtExceptionHandler(error -> fail(error));
    streams.start();
    while (streams.state() != KafkaStreams.State.RUNNING) Thread.sleep(10);
    System.out.println("running");

    long started = System.nanoTime();
    while (writtenTotal.get() < Long.parseLong(args[8]) * (DEEPEST + 1)) Thread.sleep(10);
    long bins = written.values().stream().mapToLong(tile -> tile[1]).sum();
    System.out.printf(Locale.ROOT, "{\"seconds\":%f,\"tiles\":%d,\"bins\":%d,\"total\":%d}%n",
        (System.nanoTime() - started) / 1e9, written.size(), bins, writtenTotal.get());
    Runtime.getRuntime().halt(0);
  }

  static class Binner extends ContextualProcessor<byte[], byte[], Long, byte[]> {
    final Duration interval;
    KeyValueStore<Long, Integer> bins;

    Binner(Duration interval) {
      this.interval = interval;
    }

    @Override
    public void init(ProcessorContext<Long, byte[]> context) {
      super.init(context);
      bins = context.getStateStore("bins");
      context.schedule(interval, PunctuationType.WALL_CLOCK_TIME, this::sendPartials);
    }

    @Override
    public void process(Record<byte[], byte[]> record) {
      // Confluent's five bytes, and then two Avro doubles. Read directly, which is as fast as it can be done.
      ByteBuffer avro = ByteBuffer.wrap(record.value()).order(ByteOrder.LITTLE_ENDIAN);
      double sine = Math.sin(Math.toRadians(avro.getDouble(13)));
      long column = (long) ((avro.getDouble(5) + 180) / 360 * (256 << DEEPEST));
      long row = (long) ((0.5 - Math.log((1 + sine) / (1 - sine)) / (4 * Math.PI)) * (256 << DEEPEST));
      Integer count = bins.get(pack(column, row));
      bins.put(pack(column, row), count == null ? 1 : count + 1);
    }

    void sendPartials(long time) {
      Map<Long, Integer> level = new HashMap<>();
      try (KeyValueIterator<Long, Integer> all = bins.all()) {
        all.forEachRemaining(bin -> level.put(bin.key, bin.value));
      }
      level.keySet().forEach(bin -> bins.put(bin, null));
      Map<Long, Integer> counts = level;
      for (long z = DEEPEST; z >= 0; z--) {
        Map<Long, TreeMap<Integer, Integer>> tiles = new HashMap<>();
        Map<Long, Integer> coarser = new HashMap<>();
        for (Map.Entry<Long, Integer> bin : counts.entrySet()) {
          long column = bin.getKey() / STRIDE;
          long row = bin.getKey() % STRIDE;
          tiles.computeIfAbsent(z << 48 | column >> 8 << 24 | row >> 8, tile -> new TreeMap<>())
              .put((int) ((row & 255) << 8 | column & 255), bin.getValue());
          coarser.merge(pack(column >> 1, row >> 1), bin.getValue(), Integer::sum);
        }
        tiles.forEach((tile, cells) -> {
          ByteBuffer partial = ByteBuffer.allocate(cells.size() * BIN_BYTES);
          cells.forEach((cell, count) -> partial.putChar((char) (int) cell).putInt(count));
          context().forward(new Record<>(tile, partial.array(), time));
        });
        counts = coarser;
      }
    }
  }

  static long pack(long column, long row) {
    return column * STRIDE + row;
  }

  static byte[] merge(byte[] first, byte[] second) {
    ByteBuffer a = ByteBuffer.wrap(first), b = ByteBuffer.wrap(second), merged = ByteBuffer.allocate(first.length + second.length);
    while (a.hasRemaining() && b.hasRemaining()) {
      int order = a.getChar(a.position()) - b.getChar(b.position());
      ByteBuffer lower = order <= 0 ? a : b;
      merged.putChar(lower.getChar()).putInt(lower.getInt() + (order == 0 ? b.position(b.position() + 2).getInt() : 0));
    }
    return Arrays.copyOf(merged.put(a).put(b).array(), merged.position());
  }

  /** Keeps the totals by which the benchmark knows that every tile is in Cassandra. */
  static synchronized void noteWritten(long tile, byte[] data) {
    ByteBuffer bins = ByteBuffer.wrap(data);
    long total = 0;
    for (int at = 2; at < data.length; at += BIN_BYTES) total += bins.getInt(at);
    long before = written.getOrDefault(tile, new long[2])[0];
    if (total <= before) return;
    written.put(tile, new long[] {total, data.length / BIN_BYTES});
    writtenTotal.addAndGet(total - before);
  }

  static <T> T fail(Throwable error) {
    error.printStackTrace();
    Runtime.getRuntime().halt(1);
    return null;
  }
}
