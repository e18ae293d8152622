import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.util.ArrayList;
import java.util.Iterator;
import org.apache.hadoop.io.LongWritable;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.mapred.TextInputFormat;
import org.apache.hadoop.mapred.TextOutputFormat;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.SparkSession;
import scala.Tuple2;

/** Usage: SparkJobs wordcount|sort IN OUT */
public final class SparkJobs {
  public static void main(String[] args) {
    if (args[0].equals("wordcount")) {
      countWords(args[1], args[2]);
    } else {
      sort(args[1], args[2]);
    }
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
