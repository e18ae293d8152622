package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

func TestARepeatedSelectWaitsForItsFirstRecords(t *testing.T) {
	c := start(t, oneOfEach)
	c.gfs("topic", "create", "/in")
	report := filepath.Join(t.TempDir(), "report.json")
	job := startService(t, c.Command(c.ctx, "run", "select", "gfs:/in", "--columns", "n", "--where", "ms > 1", "--format", "jsonl",
		"--incremental", "--every", "10ms", "--output", "gfs:/out", "--skip-bad-records", "1", "--report", report))
	c.eventually(func() error { // a turn has found the topic empty
		_, err := os.Stat(report)
		return err
	})
	event := func(n int, ms string) []byte { return fmt.Appendf(nil, `{"n":%d,"ms":%s}`+"\n", n, ms) }
	must(t, c.appendLines(event(1, "5"), "/in"))
	c.awaitCopies(`{"n":1}`)

	// A new sample would give ms a type that cannot be compared with a number.
	must(t, c.appendLines(append(event(2, `"slow"`), event(3, "7")...), "/in"))
	c.awaitCopies(`{"n":1}`, `{"n":3}`)
	job.terminate()
}
