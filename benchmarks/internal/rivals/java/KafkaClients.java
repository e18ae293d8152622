import java.io.BufferedInputStream;
import java.io.BufferedReader;
import java.io.File;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.zip.CRC32C;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.Callback;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** Answers each line of stdin with a number. kafka_topic.go says what they mean. */
public final class KafkaClients {
  private static final Map<String, Object> PRODUCER = Map.of(
      "acks", "all",
      "enable.idempotence", true,
      "compression.type", "none",
      "batch.size", 1 << 20, // this and the linger are the defaults of gfs
      "linger.ms", 5,
      "max.request.size", 4 << 20,
      "send.buffer.bytes", -1,
      "retry.backoff.ms", 10);

  private static final Map<String, Object> CONSUMER = Map.of(
      "max.partition.fetch.bytes", 8 << 20,
      "max.poll.records", 100_000,
      "receive.buffer.bytes", -1,
      "enable.metrics.push", false,
      "retry.backoff.ms", 10);

  private record Topic(List<TopicPartition> partitions, List<KafkaProducer<byte[], byte[]>> producers) {}

  private final String brokers;
  private final byte[][] records;
  private final Admin admin;
  private final Map<String, Topic> topics = new HashMap<>();
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private volatile Exception failure;
  private final Callback noteFailure = (metadata, e) -> {
    if (e != null) {
      failure = e;
    }
  };

  private KafkaClients(String brokers, File input, int recordBytes) throws IOException {
    this.brokers = brokers;
    records = new byte[(int) (input.length() / recordBytes)][];
    try (var in = new BufferedInputStream(new FileInputStream(input))) {
      for (int i = 0; i < records.length; i++) {
        records[i] = in.readNBytes(recordBytes);
      }
    }
    System.gc(); // so that no run pays for moving them to the old generation
    admin = Admin.create(settings(Map.of("default.api.timeout.ms", 180_000)));
  }

  public static void main(String[] args) {
    try (var requests = new BufferedReader(new InputStreamReader(System.in))) {
      var self = new KafkaClients(args[0], new File(args[1]), Integer.parseInt(args[2]));
      for (String line; (line = requests.readLine()) != null; ) {
        System.out.println(self.answer(line.split(" ")));
      }
    } catch (Exception e) {
      e.printStackTrace();
    }
    System.exit(1); // the pool's threads would keep the JVM
  }

  private long answer(String[] words) throws Exception {
    Topic topic = words.length > 1 ? topics.get(words[1]) : null;
    long answer = switch (words[0]) {
      case "brokers" -> admin.describeCluster().nodes().get().size();
      case "create" -> create(words[1], Integer.parseInt(words[2]), Integer.parseInt(words[3]), Boolean.parseBoolean(words[4]));
      case "produce" -> produce(topic, Integer.parseInt(words[2]));
      case "count" -> read(topic, record -> {});
      case "check" -> check(topic, Integer.parseInt(words[2]));
      case "delay" -> delay(topic, Integer.parseInt(words[2]), Integer.parseInt(words[3]));
      case "delete" -> {
        topics.remove(words[1]).producers.forEach(KafkaProducer::close);
        admin.deleteTopics(List.of(words[1])).all().get();
        yield 0;
      }
      default -> throw new IllegalArgumentException(words[0]);
    };
    if (failure != null) {
      throw failure;
    }
    return answer;
  }

  private Map<String, Object> settings(Map<String, Object> own) {
    var all = new HashMap<>(own);
    all.put("bootstrap.servers", brokers);
    return all;
  }

  private long create(String name, int partitions, int producers, boolean fsync) throws Exception {
    var wanted = new NewTopic(name, partitions, (short) 3).configs(fsync ? Map.of("flush.messages", "1") : Map.of());
    admin.createTopics(List.of(wanted)).all().get();
    var topic = new Topic(new ArrayList<>(), new ArrayList<>());
    for (int i = 0; i < partitions; i++) {
      topic.partitions.add(new TopicPartition(name, i));
    }
    for (int i = 0; i < producers; i++) {
      topic.producers.add(new KafkaProducer<>(settings(PRODUCER), new ByteArraySerializer(), new ByteArraySerializer()));
      topic.producers.get(i).partitionsFor(name);
    }
    read(topic, record -> {}); // which waits until every partition has its leader
    Thread.sleep(1000); // followers join a new partition only when their last fetch has timed out
    topics.put(name, topic);
    return 0;
  }

  /** A producer stays with one partition, so that its records keep their order, as in gfs. */
  private long produce(Topic topic, int each) throws Exception {
    var shares = new ArrayList<Callable<Void>>();
    for (var producer : topic.producers) {
      int first = shares.size() * each;
      var to = topic.partitions.get(shares.size() % topic.partitions.size());
      shares.add(() -> {
        for (int i = first; i < first + each; i++) {
          producer.send(new ProducerRecord<>(to.topic(), to.partition(), null, records[i]), noteFailure);
        }
        producer.flush();
        return null;
      });
    }
    for (var share : threads.invokeAll(shares)) {
      share.get();
    }
    return 0;
  }

  private KafkaConsumer<byte[], byte[]> consumer(Topic topic) {
    var consumer = new KafkaConsumer<>(settings(CONSUMER), new ByteArrayDeserializer(), new ByteArrayDeserializer());
    consumer.assign(topic.partitions);
    topic.partitions.forEach(partition -> consumer.seek(partition, 0));
    return consumer;
  }

  private long read(Topic topic, Consumer<byte[]> use) {
    var consumer = consumer(topic);
    long count = 0;
    for (long end = consumer.endOffsets(topic.partitions).values().stream().mapToLong(n -> n).sum(); count < end; ) {
      for (var record : consumer.poll(Duration.ofSeconds(1))) {
        use.accept(record.value());
        count++;
      }
    }
    threads.execute(consumer::close); // it waits for a fetch that has nothing to bring
    return count;
  }

  private long check(Topic topic, int n) {
    long[] difference = {Arrays.stream(records, 0, n).mapToLong(KafkaClients::hash).sum()};
    long count = read(topic, record -> difference[0] -= hash(record));
    if (count != n || difference[0] != 0) {
      throw new IllegalStateException("the topic's " + count + " records are not the first " + n + " of the input");
    }
    return (long) n * records[0].length;
  }

  private static long hash(byte[] record) {
    var crc = new CRC32C();
    crc.update(record);
    return crc.getValue();
  }

  private long delay(Topic topic, int n, int perSecond) throws Exception {
    var sent = new AtomicLongArray(n);
    long[] delays = new long[n];
    try (var consumer = consumer(topic)) {
      consumer.poll(Duration.ofMillis(100)); // to connect
      var sending = threads.submit(() -> {
        long start = System.nanoTime();
        for (int i = 0; i < n; i++) {
          while (System.nanoTime() - start < i * 1_000_000_000L / perSecond) {
            LockSupport.parkNanos(1_000_000);
          }
          sent.set(i, System.nanoTime());
          topic.producers.get(0).send(new ProducerRecord<>(topic.partitions.get(0).topic(), 0, null, records[i]), noteFailure);
        }
      });
      for (int i = 0; i < n && failure == null; ) {
        for (var record : consumer.poll(Duration.ofSeconds(1))) {
          delays[i] = System.nanoTime() - sent.get(i);
          if (!Arrays.equals(record.value(), records[i++])) {
            throw new IllegalStateException("record " + i + " is not the one that was sent");
          }
        }
      }
      sending.get();
    }
    // As with gfs, the first tenth is left out: it pays for the connections.
    Arrays.sort(delays, n / 10, n);
    return delays[n / 10 + (n - n / 10) * 99 / 100];
  }
}
