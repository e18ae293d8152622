package main

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/internal/testcluster"
	"github.com/gfskit/gfskit/recordio"
)

const asProgram = "TRANSFORM_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
	}
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestEachRecordOnceUnderKillsAndWithTwoCopies(t *testing.T) {
	cluster, dir := gfstest.Start(t, gfstest.Config{}), t.TempDir()
	client, random := cluster.Client(), rand.New(rand.NewPCG(1, 2))
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for _, topic := range []string{"/in", "/out"} {
		must(t, recordio.CreateTopic(ctx, client, topic, recordio.TopicConfig{SegmentBytes: 1 << 20}))
	}
	in, err := recordio.OpenAppender(ctx, client, "/in", recordio.AppenderConfig{})
	must(t, err)
	defer in.Close()
	out, err := recordio.OpenReader(ctx, client, "/out", recordio.ReaderConfig{})
	must(t, err)
	defer out.Close()

	var written []string
	produce := func(n int) {
		for range n {
			record := fmt.Sprint("record ", len(written))
			for range random.IntN(30) {
				record += fmt.Sprintf(" %x", random.Uint64())
			}
			written = append(written, record)
			must(t, in.Add(ctx, []byte(record)))
		}
		must(t, in.Flush(ctx))
	}
	checked := 0
	checkUpTo := func(n int) {
		for {
			for record, err := range out.All() {
				must(t, err)
				if checked == len(written) || string(record.Data) != strings.ToUpper(written[checked]) {
					t.Fatalf("result %d is %.20q", checked, record.Data)
				}
				checked++
			}
			if checked >= n {
				return
			}
			must(t, out.Wait(ctx))
		}
	}
	start := func() *exec.Cmd {
		cmd := testcluster.Command(ctx, dir, os.Args[0], "/in", "/out")
		cmd.Env, cmd.Stderr = append(cmd.Env, asProgram+"=1", "GFS_MASTER="+cluster.MasterAddr()), new(bytes.Buffer)
		must(t, cmd.Start())
		t.Cleanup(func() { t.Logf("a copy said %q", cmd.Stderr) })
		return cmd
	}
	kill := func(cmd *exec.Cmd) {
		must(t, cmd.Process.Kill())
		_ = cmd.Wait() // it was killed
	}

	// Each run has several batches to store, and is killed soon after its first.
	for range 6 {
		checkUpTo(0)
		produce(3000)
		cmd := start()
		checkUpTo(checked + 1)
		time.Sleep(time.Duration(random.IntN(3000)) * time.Microsecond)
		kill(cmd)
	}

	first := start()
	produce(1)
	checkUpTo(len(written))
	second := start()
	ended := make(chan error, 1)
	go func() { ended <- first.Wait() }()
	for len(ended) == 0 { // it finds out at its next batch
		produce(50)
		checkUpTo(len(written))
	}
	if said := fmt.Sprint(first.Stderr); !strings.Contains(said, recordio.ErrTakenOver.Error()) {
		t.Errorf("the first copy said %q", said)
	}
	produce(1)
	checkUpTo(len(written))
	kill(second)
	must(t, testcluster.Races(dir))
}
