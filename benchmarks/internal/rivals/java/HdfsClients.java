import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicLong;
import java.util.zip.CRC32C;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.DistributedFileSystem;
import org.apache.hadoop.hdfs.protocol.HdfsConstants.DatanodeReportType;
import org.apache.hadoop.util.GenericOptionsParser;

/** Answers each line of stdin with a number. hdfs_clients.go says what they mean. */
public final class HdfsClients {
  private final Configuration settings;
  private final List<DistributedFileSystem> clients = new ArrayList<>();
  private final ExecutorService threads = Executors.newCachedThreadPool();

  private HdfsClients(Configuration settings) {
    this.settings = settings;
  }

  public static void main(String[] args) {
    try (var requests = new BufferedReader(new InputStreamReader(System.in))) {
      var self = new HdfsClients(new GenericOptionsParser(args).getConfiguration());
      for (String line; (line = requests.readLine()) != null; ) {
        System.out.println(self.answer(line.split(" ")));
      }
    } catch (Exception e) {
      e.printStackTrace();
    }
    System.exit(1); // the pool's threads would keep the JVM
  }

  private long answer(String[] words) throws Exception {
    return switch (words[0]) {
      case "datanodes" -> liveDataNodes();
      case "delete" -> {
        client(0).delete(new Path(words[1]), true);
        yield client(0).getContentSummary(new Path("/")).getSpaceConsumed();
      }
      case "create" -> sum(words, (i, n) -> {
        client(i).create(new Path(words[3] + "/" + n), false).close();
        return 1;
      });
      case "stat" -> sum(words, (i, n) -> {
        var status = client(i).getFileStatus(new Path(words[3] + "/" + n));
        return status.isFile() && status.getLen() == 0 ? 1 : 0;
      });
      case "read" -> read(words, new Path(words[3]), Integer.parseInt(words[4]), Long.parseLong(words[5]));
      default -> throw new IllegalArgumentException(words[0]);
    };
  }

  private long liveDataNodes() throws InterruptedException {
    try {
      return client(0).getDataNodeStats(DatanodeReportType.LIVE).length;
    } catch (IOException notYetListening) {
      return 0;
    }
  }

  private long read(String[] words, Path path, int blockBytes, long stride) throws Exception {
    long blocks = client(0).getFileStatus(path).getLen() / blockBytes;
    var files = new FSDataInputStream[Integer.parseInt(words[1])];
    var buffers = new byte[files.length][blockBytes];
    long sum = sum(words, (i, n) -> {
      if (files[i] == null) {
        files[i] = client(i).open(path);
      }
      files[i].readFully(n * stride % blocks * blockBytes, buffers[i]);
      var crc = new CRC32C();
      crc.update(buffers[i]);
      return n * crc.getValue();
    });
    for (var file : files) {
      if (file != null) {
        file.close();
      }
    }
    return sum;
  }

  private interface Call {
    long make(int client, long n) throws Exception;
  }

  /** Shares out words[2] calls among words[1] clients, and adds up what they return. */
  private long sum(String[] words, Call call) throws Exception {
    int count = Integer.parseInt(words[1]);
    long calls = Long.parseLong(words[2]);
    client(count - 1); // so that the threads only read the list
    var begun = new AtomicLong();
    var tasks = new ArrayList<Callable<Long>>();
    for (int i = 0; i < count; i++) {
      int client = i;
      tasks.add(() -> {
        long sum = 0;
        for (long n; (n = begun.incrementAndGet()) <= calls; ) {
          sum += call.make(client, n);
        }
        return sum;
      });
    }
    long sum = 0;
    for (var task : threads.invokeAll(tasks)) {
      sum += task.get();
    }
    return sum;
  }

  /** Hadoop shares connections within a login and within a context, so each client gets one of each. */
  private DistributedFileSystem client(int i) throws IOException, InterruptedException {
    while (clients.size() <= i) {
      var own = new Configuration(settings);
      own.set("dfs.client.context", "client" + clients.size());
      own.setInt("ipc.client.connection.maxidletime", 600_000); // stay connected through the others' turns
      var uri = FileSystem.getDefaultUri(own);
      clients.add((DistributedFileSystem) FileSystem.newInstance(uri, own, System.getProperty("user.name")));
    }
    return clients.get(i);
  }
}
