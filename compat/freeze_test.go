package compat_test

import (
	"context"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/arrowio"
)

var freeze = flag.String("freeze", "", "keep this build's specimen as testdata/`NAME`.tar.gz")

// namedInput is the stream of the named producer. It compresses, and has a block's marker in it.
var namedInput = strings.Repeat("the same line again\n", 50) + "\n\xf5\xc0\xfe\xc1\n"

// The next specimen is made and opened on every run, so that its recipe works when it is needed.
func TestASpecimenOfThisBuildOpens(t *testing.T) {
	t.Parallel()
	name := filepath.Join(t.TempDir(), "specimen")
	if *freeze != "" {
		name = must(filepath.Abs(filepath.Join("testdata", *freeze)))
		if _, err := os.Stat(name + ".tar.gz"); err == nil {
			t.Fatalf("%s exists, and a specimen never changes", name)
		}
	}
	site{t, t.TempDir()}.makeSpecimen(name)
	opensWhole(t, name)
}

func (s site) makeSpecimen(name string) {
	ctx, client := s.t.Context(), s.up("--chunkservers=2", "--chunk-size=1MiB", "--dead-after=5s")
	check(client.SetRetention(ctx, "/", 100*365*24*time.Hour))
	s.populate(client, "/checkpointed")
	s.gfs("run", "wordcount", "gfs:/checkpointed/größe 1", "--output=gfs:/counts")
	check(client.Purge(ctx, "/.mapreduce/programs"))
	for s.replicaBytes() > 10<<20 { // until the job's executable has gone
		check(ctx.Err())
		time.Sleep(50 * time.Millisecond)
	}
	s.forceCheckpoint(ctx, client)
	s.populate(client, "/logged")

	s.gfs("records", "--cursor=cursor", "/logged/queue")
	must(s.try("after the cursor\n", "append", "/logged/queue"))
	s.gfs("get", "/logged/queue", "queue")
	s.writeBatches()
	check(os.WriteFile(name+".txt", []byte(s.describe(client)), 0o666))
	s.gfs("backup", "backup")

	// Killed, so that leases are open and the log has no tidy end.
	cluster, _ := discover.Running(s.path("data"))
	check(must(os.FindProcess(cluster.PID)).Kill())
	for running := true; running; time.Sleep(10 * time.Millisecond) {
		_, running = discover.Running(s.path("data"))
	}
	s.tar("-czf", name+".tar.gz", "--numeric-owner", "data/master", "data/chunkserver-0", "data/chunkserver-1", "data/credentials", "backup", "queue", "cursor", "batches")
}

// populate makes each kind of change that a user can.
func (s site) populate(client *gfs.Client, dir string) {
	ctx := s.t.Context()
	must(s.try("to be or not to be\n", "put", "-", dir+"/größe 1"))
	must(s.try("", "put", "-", dir+"/empty"))
	must(s.try(strings.Repeat("0123456789abcde\n", 70_000), "put", "--replication=1", "-", dir+"/two chunks"))
	must(s.try("first", "put", "-", dir+"/tree/replaced"))
	must(s.try("second", "put", "-f", "-", dir+"/tree/replaced"))
	must(s.try(namedInput, "append", "--producer=named", dir+"/queue"))

	sparse := must(client.OpenOrCreate(ctx, dir+"/tree/sparse"))
	defer sparse.Close()
	must(sparse.WriteAt([]byte("after a hole"), 2<<20+70_000))
	check(client.Snapshot(ctx, dir+"/tree", dir+"/snapshot"))
	must(sparse.WriteAt([]byte("AFTER"), 2<<20+70_000))

	check(client.Snapshot(ctx, dir+"/tree", dir+"/removed"))
	check(client.RemoveAll(ctx, dir+"/removed"))
	check(client.Remove(ctx, dir+"/empty"))
	check(client.Undelete(ctx, dir+"/empty"))
	check(client.Mkdir(ctx, dir+"/old name"))
	check(client.Rename(ctx, dir+"/old name", dir+"/shared"))
	check(client.Chmod(ctx, dir+"/shared", fs.ModeSticky|0o770))
	check(client.Chown(ctx, dir+"/shared", "analyst", "analysts"))
	check(client.SetReplication(ctx, dir+"/shared", 1))
	check(client.SetByteQuota(ctx, dir+"/shared", 1<<30))
	check(client.SetFileQuota(ctx, dir+"/shared", 1000))
	check(client.SetModTime(ctx, dir+"/shared", time.Date(2003, 10, 19, 0, 0, 0, 1, time.UTC)))
	must(client.Create(ctx, dir+"/abandoned")).Abort()

	must(s.try("merged", "put", "-", dir+"/staged/merged"))
	var t gfs.Transaction
	t.IfAbsent(dir + "/tree/merged")
	t.Merge(dir+"/staged", dir+"/tree", gfs.ReplaceNothing)
	t.MakeFinal(dir + "/tree/merged")
	t.SetAttribute(dir+"/tree/merged", "größe", "small")
	t.SetAttribute(dir+"/tree", "kind", "example")
	check(client.Transact(ctx, &t))
}

func (s site) replicaBytes() (total int64) {
	for _, name := range must(filepath.Glob(s.path("data/chunkserver-*/replicas/*"))) {
		if info, err := os.Stat(name); err == nil {
			total += info.Size()
		}
	}
	return total
}

// forceCheckpoint fills the log with long paths.
func (s site) forceCheckpoint(ctx context.Context, client *gfs.Client) {
	deep := "/filler" + strings.Repeat("/"+strings.Repeat("x", 250), 16)
	check(client.MkdirAll(ctx, deep+"/0"))
	for n := range 10_000 {
		if _, err := os.Stat(s.path("data/master/checkpoint")); err == nil && n > 300 {
			check(client.Purge(ctx, "/filler"))
			return
		}
		check(client.Rename(ctx, fmt.Sprint(deep, "/", n), fmt.Sprint(deep, "/", n+1)))
	}
	s.t.Fatal("the master wrote no checkpoint")
}

func (s site) writeBatches() {
	schema := arrow.NewSchema([]arrow.Field{
		{Name: "city", Type: &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: arrow.BinaryTypes.String}},
		{Name: "sales", Type: arrow.ListOf(arrow.PrimitiveTypes.Int64), Nullable: true},
	}, nil)
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(`[{"city":"Oslo","sales":[1,2]},{"city":"Bern"}]`))
	check(err)
	file := must(os.Create(s.path("batches")))
	w := must(arrowio.NewWriter(file, schema, recordio.WriterConfig{Uncompressed: true}))
	check(w.Add(batch))
	check(w.Flush())
	check(file.Close())
}
