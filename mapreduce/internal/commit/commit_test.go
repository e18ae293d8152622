package commit

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestOnlyALargeOutputIsStagedBeforeItsCommit(t *testing.T) {
	for files, want := range map[int]int{0: 0, 1: 0, batch: 0, batch + 1: 1, 2 * batch: 1, 2*batch + 1: 2} {
		if staging, _ := Plan(Job{ID: "j", Outputs: []Output{{Path: "/out"}}, Items: make([]Item, files)}, nil); len(staging) != want {
			t.Errorf("%d files take %d transactions before the commit, want %d", files, len(staging), want)
		}
	}
}

func TestAnotherHolderTakesOverAfterAnyTransaction(t *testing.T) {
	client, ctx := gfstest.Start(t, gfstest.Config{Chunkservers: 1}).Client(), t.Context()
	var names []string
	var creating errgroup.Group
	creating.SetLimit(64)
	for i := range gfs.MaxTransactionItems + 1 {
		name := layout.Part("", i)
		names = append(names, name)
		creating.Go(func() error {
			w, err := client.Create(ctx, path.Join("/written", name))
			if err != nil {
				return err
			}
			return w.Close()
		})
	}
	must(t, creating.Wait())

	for stop := range 3 {
		job, output := Job{ID: fmt.Sprint("j", stop)}, fmt.Sprint("/new/out", stop)
		job.Outputs = []Output{{Staged: layout.Commit(job.ID), Path: output}}
		for _, name := range names {
			job.Items = append(job.Items, Item{Path: layout.AttemptOutput(job.ID, name), Name: name})
		}
		must(t, client.MkdirAll(ctx, layout.Commit(job.ID)))
		must(t, client.Snapshot(ctx, "/written", layout.Attempts(job.ID)))
		attributes := func() map[string]string {
			dir, err := client.Stat(ctx, layout.Job(job.ID))
			must(t, err)
			return dir.Attributes()
		}
		takeOver := func(holder string) []*gfs.Transaction {
			job.Holder = holder
			must(t, client.Transact(ctx, Claim(job.ID, holder)))
			staging, commit := Plan(job, attributes())
			return append(staging, commit)
		}
		expectRefused := func(what string, transaction *gfs.Transaction) {
			if err := client.Transact(ctx, transaction); !errors.Is(err, gfs.ErrCondition) {
				t.Errorf("after %d transactions, %s gives %v", stop, what, err)
			}
		}

		first := takeOver("first")
		for _, transaction := range first[:stop] {
			must(t, client.Transact(ctx, transaction))
		}
		second := takeOver("second")
		expectRefused("the earlier holder's next", first[stop])
		for _, transaction := range second {
			if _, err := client.Stat(ctx, output); !errors.Is(err, fs.ErrNotExist) || Done(attributes()) {
				t.Fatalf("after %d transactions, the job is done before its commit (%v)", stop, err)
			}
			must(t, client.Transact(ctx, transaction))
			expectRefused("a repeated one", transaction)
		}
		got, err := fs.ReadDir(client.FS(ctx), output[1:])
		if !slices.EqualFunc(got, names, func(e fs.DirEntry, name string) bool { return e.Name() == name }) || !Done(attributes()) {
			t.Errorf("after %d transactions, the output has %d files (%v), and the job %v", stop, len(got), err, attributes())
		}
	}
}

func TestTreesAreStagedByTheirFiles(t *testing.T) {
	for want, sizes := range [][]int{{batch - 1, 1}, {batch, 1}, {1, 10 * batch, 1}} {
		job := Job{ID: "j", Outputs: []Output{{Path: "/out"}}}
		for _, files := range sizes {
			job.Items = append(job.Items, Item{Files: files})
		}
		if staging, _ := Plan(job, nil); len(staging) != want {
			t.Errorf("trees of %v files take %d transactions before the commit, want %d", sizes, len(staging), want)
		}
	}
}

func TestTheLargestCommitFitsInATransaction(t *testing.T) {
	client, ctx := gfstest.Start(t, gfstest.Config{Chunkservers: 1}).Client(), t.Context()
	job := Job{ID: "j", Holder: "h", Checkpoint: layout.NextCheckpoint("j")}
	trees := new(gfs.Transaction)
	for i := range batch {
		job.Items = append(job.Items, Item{Path: layout.AttemptOutput(job.ID, fmt.Sprint(i)), Files: 1})
		trees.MkdirAll(job.Items[i].Path)
	}
	for i := range MaxOutputs {
		name := fmt.Sprint("/", i)
		job.Outputs = append(job.Outputs, Output{layout.Commit(job.ID) + name, "/out" + name, pb.Output_MODE_APPEND, firstStage})
	}
	job.Guards = []*pb.Guard{{Path: "/out/0"}, {Path: layout.Checkpoint("/out/0")}}
	trees.MkdirAll(job.Checkpoint)
	must(t, client.Transact(ctx, trees))
	must(t, client.Transact(ctx, Claim(job.ID, job.Holder)))
	_, commit := Plan(job, nil)
	must(t, client.Transact(ctx, commit))
	if outputs, err := fs.ReadDir(client.FS(ctx), "out"); len(outputs) != MaxOutputs {
		t.Errorf("there are %d outputs (%v)", len(outputs), err)
	}
}

func TestAnotherHolderCommitsATreeThatWasStagedFirst(t *testing.T) {
	client, ctx := gfstest.Start(t, gfstest.Config{Chunkservers: 1}).Client(), t.Context()
	job := Job{ID: "j", Holder: "h", StageFirst: true, Items: []Item{{Path: layout.AttemptOutput("j", "a"), Files: 1}}}
	job.Outputs = []Output{{Staged: path.Join(layout.Commit(job.ID), layout.MainOutput), Path: "/out"}}
	must(t, client.MkdirAll(ctx, path.Join(job.Items[0].Path, layout.MainOutput, "k=v")))
	must(t, client.Transact(ctx, Claim(job.ID, job.Holder)))
	staging, _ := Plan(job, nil)
	must(t, client.Transact(ctx, staging[0]))
	dir, err := client.Stat(ctx, layout.Job(job.ID))
	must(t, err)
	job.StageFirst = false // as the next holder may find
	staging, commit := Plan(job, dir.Attributes())
	must(t, client.Transact(ctx, commit))
	if _, err := client.Stat(ctx, "/out/k=v"); err != nil || len(staging) > 0 {
		t.Errorf("after %d more transactions, the output gives %v", len(staging), err)
	}
}
