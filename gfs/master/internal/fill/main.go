// Fill makes a master's directory with millions of one-chunk files, for the
// benchmarks. It logs the commands that writing them would, but stores no data.
//
//	fill DIR SAMPLE REST
//
// It puts that many files in /sample and in /rest, and prints the first chunk's
// handle. The others follow it, and each chunk's version equals its handle.
package main

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs/master/internal/meta"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplog"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/disk"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const (
	chunkSize = 64 * bytesize.MiB
	writers   = 2048 // enough that fsyncs are few
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "fill:", err)
		os.Exit(1)
	}
}

func run(args []string) (err error) {
	if len(args) != 3 {
		return errors.New("usage: fill DIR SAMPLE REST")
	}
	sample, sampleErr := strconv.ParseInt(args[1], 10, 64)
	rest, restErr := strconv.ParseInt(args[2], 10, 64)
	if err := errors.Join(sampleErr, restErr); err != nil {
		return err
	}
	dir, err := disk.Claim(disk.OS{}, args[0], "master", oplog.Format)
	if err != nil {
		return err
	}
	defer dir.Close()
	store, log, err := meta.LeadAlone(dir, namespace.Settings{ClusterID: "benchmark", ChunkSize: chunkSize, Replication: 3, Retention: time.Hour})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, log.Close()) }()
	store.Read(func(state *namespace.State) { fmt.Println(uint64(state.Epoch())<<32 + 1) })

	var begun atomic.Int64
	var group errgroup.Group
	for range writers {
		group.Go(func() (err error) {
			for i := begun.Add(1); i <= sample+rest && err == nil; i = begun.Add(1) {
				parent := "rest"
				if i <= sample {
					parent = "sample"
				}
				err = addFile(store, fmt.Sprintf("/%s/part-%08d", parent, i))
			}
			return err
		})
	}
	return group.Wait()
}

func addFile(store *meta.Leader, path string) error {
	id, err := store.Commit(&oplogv1.Command{Op: &oplogv1.Command_Create{Create: &gfsv1.CreateRequest{Path: path}}})
	if err != nil {
		return err
	}
	handle, err := store.NewHandle()
	if err != nil {
		return err
	}
	chunk := &oplogv1.ChunkState{Handle: uint64(handle), Version: uint64(handle), Copies: 3, Goal: 3}
	if _, err := store.Commit(&oplogv1.Command{Op: &oplogv1.Command_OpenChunk{OpenChunk: &oplogv1.OpenChunk{File: uint64(id), Chunk: chunk}}}); err != nil {
		return err
	}
	chunk.Length = chunkSize
	_, err = store.Commit(&oplogv1.Command{Op: &oplogv1.Command_SealChunk{SealChunk: &oplogv1.SealChunk{PriorVersion: chunk.GetVersion(), Chunk: chunk}}})
	return err
}
