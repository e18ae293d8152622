import java.io.IOException;
import java.net.URI;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.contract.*;
import org.junit.runner.Description;
import org.junit.runner.JUnitCore;
import org.junit.runner.notification.Failure;
import org.junit.runner.notification.RunListener;

/** Runs Hadoop's contract tests, all of them, against a gateway. Prints a line for each: outcome, name, detail. */
public class Contract extends AbstractFSContract {
  private static URI gateway;

  Contract(Configuration conf) {
    super(conf);
    conf.addResource(new Path("contract/hdfs.xml"));
    conf.addResource(new Path("contract/webhdfs.xml"));
  }

  @Override public String getScheme() { return gateway.getScheme(); }
  @Override public Path getTestPath() { return new Path("/test"); }
  @Override public FileSystem getTestFileSystem() throws IOException { return FileSystem.get(gateway, getConf()); }

  public static class Create extends AbstractContractCreateTest {
    @Override protected AbstractFSContract createContract(Configuration conf) { return new Contract(conf); }
  }

  public static class Open extends AbstractContractOpenTest {
    @Override protected AbstractFSContract createContract(Configuration conf) { return new Contract(conf); }
  }

  public static class Seek extends AbstractContractSeekTest {
    @Override protected AbstractFSContract createContract(Configuration conf) { return new Contract(conf); }
  }

  public static class Mkdir extends AbstractContractMkdirTest {
    @Override protected AbstractFSContract createContract(Configuration conf) { return new Contract(conf); }
  }

  public static class Delete extends AbstractContractDeleteTest {
    @Override protected AbstractFSContract createContract(Configuration conf) { return new Contract(conf); }
  }

  public static class Rename extends AbstractContractRenameTest {
    @Override protected AbstractFSContract createContract(Configuration conf) { return new Contract(conf); }
  }

  public static class Append extends AbstractContractAppendTest {
    @Override protected AbstractFSContract createContract(Configuration conf) { return new Contract(conf); }
  }

  public static class RootDirectory extends AbstractContractRootDirectoryTest {
    @Override protected AbstractFSContract createContract(Configuration conf) { return new Contract(conf); }
  }

  public static class GetFileStatus extends AbstractContractGetFileStatusTest {
    @Override protected AbstractFSContract createContract(Configuration conf) { return new Contract(conf); }
  }

  public static class SetTimes extends AbstractContractSetTimesTest {
    @Override protected AbstractFSContract createContract(Configuration conf) { return new Contract(conf); }
  }

  public static class ContentSummary extends AbstractContractContentSummaryTest {
    @Override protected AbstractFSContract createContract(Configuration conf) { return new Contract(conf); }
  }

  static class Printer extends RunListener {
    private String outcome, detail;

    @Override public void testStarted(Description test) { note("passed", ""); }
    @Override public void testFailure(Failure failure) { note("failed", failure.getException()); }
    @Override public void testAssumptionFailure(Failure failure) { note("skipped", failure.getMessage()); }

    @Override public void testFinished(Description test) {
      System.out.printf("RESULT\t%s\t%s.%s\t%s%n", outcome, test.getTestClass().getSimpleName(), test.getMethodName(), detail);
    }

    private void note(String outcome, Object detail) {
      this.outcome = outcome;
      this.detail = String.valueOf(detail).replaceAll("\\s+", " ");
    }
  }

  public static void main(String[] args) {
    gateway = URI.create(args[0]);
    JUnitCore junit = new JUnitCore();
    junit.addListener(new Printer());
    junit.run(Create.class, Open.class, Seek.class, Mkdir.class, Delete.class, Rename.class, Append.class,
        RootDirectory.class, GetFileStatus.class, SetTimes.class, ContentSummary.class);
    System.exit(0);
  }
}
