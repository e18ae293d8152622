package worker_test

import (
	"context"
	"log"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/coordinator"
	"github.com/gfskit/gfskit/mapreduce/worker"
)

var shout = &mapreduce.MapJob[string, string]{
	Input: mapreduce.ReadLines(),
	Map: func(_ *mapreduce.Task, line string, emit func(string)) error {
		emit(strings.ToUpper(line))
		return nil
	},
	Output: mapreduce.WriteLines(),
}

func TestMain(m *testing.M) {
	mapreduce.ServeTasks(shout) // in a program, first thing in main
	m.Run()
}

// A whole cluster in one process runs a job.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)

	m, err := coordinator.Start(ctx, coordinator.Config{Master: master.Config{Dir: filepath.Join(dir, "master"), Replication: 1}})
	check(err)
	defer m.Close()
	masters := []string{m.Addr()}
	storage, err := chunkserver.Start(ctx, chunkserver.Config{Masters: masters, Dirs: []string{filepath.Join(dir, "chunks")}})
	check(err)
	defer storage.Close()
	w, err := worker.Start(ctx, worker.Config{Masters: masters, Dir: filepath.Join(dir, "worker")})
	check(err)
	defer w.Close()

	_, err = mapreduce.Run(ctx, shout, mapreduce.Options{
		Inputs: []string{"-"}, Stdin: strings.NewReader("hello\n"), Cluster: gfs.Config{Masters: masters},
	})
	check(err)
	// Output: HELLO
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
