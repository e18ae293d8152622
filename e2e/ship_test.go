package e2e

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/internal/testcluster"
	"github.com/gfskit/gfskit/recordio"
)

func TestShipperKilledAtRandomPointsLeavesEachLineOnce(t *testing.T) {
	c := start(t, testcluster.Config{Chunkservers: 3})
	c.gfs("topic", "create", "/log", "--segment-size", "1MiB")
	reader, err := recordio.OpenReader(c.ctx, c.client(), "/log", recordio.ReaderConfig{})
	must(t, err)
	defer reader.Close()
	input, random := numberedLines(30_000), rand.New(rand.NewPCG(4, 3))
	var stored []byte
	awaitMoreThan := func(n int) {
		for {
			for record, err := range reader.All() {
				must(t, err)
				stored = append(append(stored, record.Data...), '\n')
			}
			wantSame(t, "the topic", stored, input[:min(len(stored), len(input))])
			if len(stored) > n {
				return
			}
			must(t, reader.Wait(c.ctx))
		}
	}

	name := filepath.Join(t.TempDir(), "app.log")
	log, err := os.Create(name)
	must(t, err)
	defer func() { log.Close() }()
	written, rotations := 0, 0
	writeUpTo := func(end int) {
		write(t, log, input[written:end])
		written = end
	}
	// The writer finishes its line in the renamed file, and only then opens the next.
	rotate := func() {
		for n := rotations; n > 0; n-- {
			must(t, os.Rename(fmt.Sprint(name, ".", n), fmt.Sprint(name, ".", n+1)))
		}
		rotations++
		must(t, os.Rename(name, name+".1"))
		writeUpTo(written + bytes.IndexByte(input[written:], '\n') + 1)
		must(t, log.Close())
		log, err = os.Create(name)
		must(t, err)
	}
	const kills, most = 8, 3
	work := func() {
		for i := range 1 + random.IntN(most) {
			if i > 0 {
				rotate()
			}
			writeUpTo(written + 200 + random.IntN(len(input)/(2*kills*most)-400))
		}
	}

	args := []string{"append", "--producer", "p", "--file", name, "/log"}
	c.gfs(args...)
	for range kills {
		work()
		awaitMoreThan(-1)
		shipper := c.background(append(args, "--follow")...)
		must(t, shipper.Start())
		awaitMoreThan(len(stored))
		work()
		time.Sleep(time.Duration(random.IntN(80)) * time.Millisecond)
		must(t, shipper.Process.Kill())
		_ = shipper.Wait() // it was killed
		if said := shipper.stderr.String(); strings.Contains(said, "lost") {
			t.Error(said)
		}
	}
	writeUpTo(len(input))
	c.gfs(args...)
	wantSame(t, "the topic", c.gfs("records", "/log"), input)
}
