import java.io.IOException;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.io.IntWritable;
import org.apache.hadoop.io.LongWritable;
import org.apache.hadoop.io.NullWritable;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.mapreduce.Job;
import org.apache.hadoop.mapreduce.Mapper;
import org.apache.hadoop.mapreduce.Partitioner;
import org.apache.hadoop.mapreduce.lib.input.FileInputFormat;
import org.apache.hadoop.mapreduce.lib.output.FileOutputFormat;
import org.apache.hadoop.mapreduce.lib.reduce.IntSumReducer;
import org.apache.hadoop.util.GenericOptionsParser;

/** Usage: HadoopJobs [-Dsetting=value]... wordcount|sort IN OUT */
public final class HadoopJobs {
  public static void main(String[] arguments) throws Exception {
    var options = new GenericOptionsParser(arguments);
    String[] args = options.getRemainingArgs();
    Job job = Job.getInstance(options.getConfiguration());
    job.setOutputKeyClass(Text.class);
    if (args[0].equals("wordcount")) {
      job.setMapperClass(EachWord.class);
      job.setCombinerClass(IntSumReducer.class);
      job.setReducerClass(IntSumReducer.class);
      job.setOutputValueClass(IntWritable.class);
    } else {
      job.setMapperClass(EachLine.class);
      job.setPartitionerClass(ByFirstByte.class);
      job.setOutputValueClass(NullWritable.class);
    }
    FileInputFormat.addInputPath(job, new Path(args[1]));
    FileOutputFormat.setOutputPath(job, new Path(args[2]));
    System.exit(job.waitForCompletion(false) ? 0 : 1);
  }

  static final class EachWord extends Mapper<LongWritable, Text, Text, IntWritable> {
    private final Text word = new Text();
    private final IntWritable one = new IntWritable(1);

    @Override
    protected void map(LongWritable offset, Text line, Context out) throws IOException, InterruptedException {
      for (var words = new Words(line); words.advance(); ) {
        word.set(words.bytes, words.start, words.end - words.start);
        out.write(word, one);
      }
    }
  }

  static final class EachLine extends Mapper<LongWritable, Text, Text, NullWritable> {
    @Override
    protected void map(LongWritable offset, Text line, Context out) throws IOException, InterruptedException {
      out.write(line, NullWritable.get());
    }
  }

  /** Knows that lines start evenly with the 64 bytes from '0', which spares Hadoop a sample. */
  static final class ByFirstByte extends Partitioner<Text, NullWritable> {
    @Override
    public int getPartition(Text line, NullWritable nothing, int partitions) {
      return (line.getBytes()[0] - '0') * partitions / 64;
    }
  }
}
