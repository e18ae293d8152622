import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.to_date;

import java.io.BufferedReader;
import java.io.File;
import java.io.InputStreamReader;
import java.util.ArrayList;
import java.util.Iterator;
import org.apache.hadoop.io.LongWritable;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.mapred.TextInputFormat;
import org.apache.hadoop.mapred.TextOutputFormat;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.streaming.Trigger;
import scala.Tuple2;

/** Usage: SparkJobs wordcount|sort|daily IN OUT, or SparkJobs query DIR SQL */
public final class SparkJobs {
  public static void main(String[] args) throws Exception {
    switch (args[0]) {
      case "wordcount" -> countWords(args[1], args[2]);
      case "daily" -> daily(args[1], args[2]);
      case "query" -> query(args[1], args[2]);
      default -> sort(args[1], args[2]);
    }
  }

  /** Drops bad events. A query has one sink, and a second one would read the input again. */
  private static void daily(String in, String table) throws Exception {
    SparkSession.builder()
        .config("spark.sql.session.timeZone", "UTC")
        .config("spark.sql.parquet.outputTimestampType", "TIMESTAMP_MICROS")
        .getOrCreate()
        .readStream()
        .schema("ts TIMESTAMP, user STRING, path STRING, status INT, ms DOUBLE")
        .option("mode", "DROPMALFORMED")
        .json(in)
        .where(col("ts").isNotNull())
        .withColumn("day", to_date(col("ts")))
        .writeStream()
        .format("parquet")
        .partitionBy("day")
        .option("checkpointLocation", table + "-checkpoint")
        .trigger(Trigger.AvailableNow())
        .start(table)
        .awaitTermination();
    Runtime.getRuntime().halt(0); // It has committed, so its shutdown does not count.
  }

  /** Runs the query for each line of stdin, and prints the number of rows, then each of them. */
  private static void query(String dir, String sql) throws Exception {
    SparkSession spark = SparkSession.builder().getOrCreate();
    for (File table : new File(dir).listFiles()) {
      spark.read().parquet(table.getPath()).createTempView(table.getName().replace(".parquet", ""));
    }
    for (var requests = new BufferedReader(new InputStreamReader(System.in)); requests.readLine() != null; ) {
      var rows = spark.sql(sql).collectAsList();
      System.out.println(rows.size());
      rows.forEach(row -> System.out.println(row.mkString("\t")));
      System.out.flush();
    }
    Runtime.getRuntime().halt(0); // It has answered, so its shutdown does not count.
  }

  /** Uses an RDD, since the split of Spark SQL replaces bytes that are not UTF-8. */
  private static void countWords(String in, String out) {
    try (var spark = new JavaSparkContext()) {
      spark
          .hadoopFile(in, TextInputFormat.class, LongWritable.class, Text.class)
          .flatMapToPair(line -> ones(line._2()))
          .reduceByKey(Integer::sum, 2)
          .mapToPair(count -> new Tuple2<>(new Text(count._1().getBytes(ISO_8859_1)), count._2()))
          .saveAsHadoopFile(out, Text.class, Integer.class, TextOutputFormat.class);
    }
  }

  private static Iterator<Tuple2<String, Integer>> ones(Text line) {
    var ones = new ArrayList<Tuple2<String, Integer>>();
    for (var words = new Words(line); words.advance(); ) {
      ones.add(new Tuple2<>(new String(words.bytes, words.start, words.end - words.start, ISO_8859_1), 1));
    }
    return ones.iterator();
  }

  /** Uses a DataFrame, which is sorted as bytes, with no object for each line. */
  private static void sort(String in, String out) {
    SparkSession spark = SparkSession.builder().getOrCreate();
    spark.read().text(in).sort("value").write().text(out);
    spark.stop();
  }
}
