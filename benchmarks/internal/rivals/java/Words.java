import org.apache.hadoop.io.Text;

/** Steps through the words of a line as bytes, which is faster than decoding it and keeps what is not UTF-8. */
final class Words {
  final byte[] bytes;
  private final int limit;
  int start;
  int end;

  Words(Text line) {
    bytes = line.getBytes();
    limit = line.getLength();
  }

  /** Moves start and end to the next word, if there is one. */
  boolean advance() {
    start = end;
    while (start < limit && isSpace(bytes[start])) {
      start++;
    }
    end = start;
    while (end < limit && !isSpace(bytes[end])) {
      end++;
    }
    return end > start;
  }

  private static boolean isSpace(byte b) {
    return b == ' ' || (b >= '\t' && b <= '\r');
  }
}
