package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
	"github.com/gfskit/gfskit/recordio"
)

// numberedLines returns lines that all differ, and do not compress.
func numberedLines(n int) (text []byte) {
	for i, noise := range slices.Collect(slices.Chunk(randomBytes(40, 40*n), 40)) {
		text = fmt.Appendf(text, "%06d %x\n", i, noise)
	}
	return text
}

func (c *cluster) appendLines(input []byte, args ...string) error {
	cmd := c.Command(c.ctx, append([]string{"append"}, args...)...)
	cmd.Stdin = bytes.NewReader(input)
	_, err := testcluster.Output(cmd)
	return err
}

func write(t *testing.T, w io.Writer, data []byte) {
	t.Helper()
	_, err := w.Write(data)
	must(t, err)
}

func TestNamedProducerKilledAtRandomPointsLeavesEachLineOnce(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 3})
	input, random := numberedLines(30_000), rand.New(rand.NewPCG(4, 1))
	c.gfs("append", "/log")
	const kills = 6
	step := len(input) / kills
	for i := range kills {
		cmd := c.background("append", "--producer", "p", "--linger", "1ms", "/log")
		stdin, _ := cmd.startPiped(t)
		// Every other run is sure to get further than the last, before it is killed with more on its way.
		sure := i*step + random.IntN(step/2)
		write(t, stdin, input[:sure])
		if i%2 == 1 {
			c.eventually(func() error {
				if stored := len(c.gfs("records", "/log")); stored <= bytes.LastIndexByte(input[:sure], '\n') {
					return fmt.Errorf("%d bytes of lines are stored, of %d", stored, sure)
				}
				return nil
			})
		}
		write(t, stdin, input[sure:sure+random.IntN(step/2)])
		must(t, cmd.Process.Kill())
		_ = cmd.Wait() // it was killed
		stored := c.gfs("records", "/log")
		wantSame(t, fmt.Sprint("the log after kill ", i), stored, input[:min(len(stored), len(input))])
	}
	must(t, c.appendLines(input, "--producer", "p", "/log"))
	wantSame(t, "the log", c.gfs("records", "/log"), input)

	other := slices.Concat(bytes.Replace(input, []byte("\n020000 "), []byte("\nother "), 1), []byte("more\n"))
	if err := c.appendLines(other, "--producer", "p", "/log"); err == nil || !strings.Contains(err.Error(), `record 20001 of "p" differs`) {
		t.Errorf("other input: %v", err)
	}
	wantSame(t, "the log after other input", c.gfs("records", "/log"), input)
}

func TestNamedProducerRunTwiceAtOnceLeavesEachLineOnce(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 3})
	input, random := numberedLines(20_000), rand.New(rand.NewPCG(4, 2))
	var twins [2]*background
	var stdins [2]io.WriteCloser
	for i := range twins {
		twins[i] = c.background("append", "--producer", "p", "--linger", "1ms", "/log")
		stdins[i], _ = twins[i].startPiped(t)
	}
	// They overtake each other, and neither can end before both have had all the input.
	for rest := [2][]byte{input, input}; len(rest[0])+len(rest[1]) > 0; {
		i := random.IntN(2)
		n := min(len(rest[i]), random.IntN(100_000))
		write(t, stdins[i], rest[i][:n])
		rest[i] = rest[i][n:]
	}
	must(t, errors.Join(stdins[0].Close(), stdins[1].Close(), twins[0].wait(), twins[1].wait()))
	wantSame(t, "the log", c.gfs("records", "/log"), input)
}

func TestInterruptedAppendStoresTheWholeLinesThatItRead(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 2})
	cmd := c.background("append", "--linger", "1h", "/log")
	stdin, _ := cmd.startPiped(t)
	input := numberedLines(100)
	write(t, stdin, input)
	write(t, stdin, bytes.Repeat([]byte("x"), 200_000)) // more than a pipe holds, so the lines have been read
	wantSame(t, "the log, within the linger", c.gfs("records", "/log"), nil)
	c.interrupt(cmd)
	wantSame(t, "the log", c.gfs("records", "/log"), input)
}

func TestCursorOfAKilledReaderAdvancesAndSkipsNothing(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 2})
	input, cursor := numberedLines(30_000), filepath.Join(t.TempDir(), "cursor")
	must(t, c.appendLines(input, "/log"))
	start, err := recordio.Cursor{}.MarshalBinary()
	must(t, err)

	// A slow consumer keeps it from catching up, so only the periodic save can move the cursor.
	cmd := c.background("records", "--cursor", cursor, "/log")
	stdout, err := cmd.StdoutPipe()
	must(t, errors.Join(err, cmd.Start()))
	var printed bytes.Buffer
	c.eventually(func() error {
		_, err := io.CopyN(&printed, stdout, 16<<10)
		must(t, err)
		if saved, _ := os.ReadFile(cursor); bytes.Equal(saved, start) {
			return errors.New("the cursor has not moved")
		}
		return nil
	})
	must(t, cmd.Process.Kill())
	_, err = printed.ReadFrom(stdout)
	must(t, err)
	_ = cmd.Wait() // it was killed

	rest := c.gfs("records", "--cursor", cursor, "/log")
	if len(rest) == 0 || len(rest) == len(input) || printed.Len()+len(rest) < len(input) || !bytes.HasSuffix(input, rest) {
		t.Errorf("of %d bytes, the first run printed %d and the second %d", len(input), printed.Len(), len(rest))
	}
}

func TestSalvageReadsPastABlockThatIsCorruptOnEveryReplica(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 3})
	input := numberedLines(5000)
	a, err := recordio.OpenAppender(c.ctx, c.client(), "/log", recordio.AppenderConfig{BatchBytes: 10_000, Uncompressed: true})
	must(t, err)
	for line := range bytes.Lines(input) {
		must(t, a.Add(c.ctx, line[:len(line)-1]))
	}
	must(t, a.Close())
	raw := c.gfs("cat", "/log")
	for _, p := range c.Chunkservers {
		c.flip(p, raw, 2*blockSize+5)
	}

	strict := c.background("records", "/log")
	before, _ := strict.Output() // the exit status is checked below
	if strict.ProcessState.ExitCode() != 1 || !bytes.HasPrefix(input, before) || !strings.Contains(strict.stderr.String(), "--salvage") {
		t.Errorf("without salvage: %s after %d bytes: %s", strict.ProcessState, len(before), &strict.stderr)
	}

	salvage := c.background("records", "--salvage", "/log")
	got, err := salvage.Output()
	must(t, err)
	report := regexp.MustCompile(`\A.*bytes (\d+) to (\d+) are damaged.*\n.* in 1 damaged range; known to be lost: (\d+) records\n\z`)
	var from, to, lost int
	if _, err := fmt.Sscan(report.ReplaceAllString(salvage.stderr.String(), "$1 $2 $3"), &from, &to, &lost); err != nil {
		t.Fatalf("the warnings are:\n%s", &salvage.stderr)
	}
	if from > 2*blockSize || to < 3*blockSize-1 || to-from > blockSize+2*10_000 {
		t.Errorf("it skipped bytes %d to %d, want the third %d and the blocks that touch them", from, to, blockSize)
	}
	var want []byte
	for line := range bytes.Lines(input) {
		if at := bytes.Index(raw, line[:len(line)-1]); at < from || at > to {
			want = append(want, line...)
		} else {
			lost--
		}
	}
	if wantSame(t, "what was salvaged", got, want); lost != 0 {
		t.Errorf("the count of lost records is off by %d", lost)
	}
}
