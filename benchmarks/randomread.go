package main

import (
	"context"
	"hash/crc32"
	"io"
	"os"

	"github.com/gfskit/gfskit/benchmarks/internal/rivals"
	"github.com/gfskit/gfskit/internal/bytesize"
)

var randomReadRow = row{name: "random-read", prepare: prepareRandomRead}

const (
	randomReaders   = 16
	randomReadBytes = 4 * bytesize.KiB

	// The nth read is of block n*blockStride, modulo the file's blocks. A large prime
	// scatters the reads, repeats none, and is as easy to follow in Java.
	blockStride = 2_654_435_761
)

func prepareRandomRead(ctx context.Context, l *lab) (*contest, error) {
	in, err := l.randomInput()
	if err != nil {
		return nil, err
	}
	local, err := os.Open(in.path)
	if err != nil {
		return nil, err
	}
	defer local.Close()
	want, err := l.readScattered([]io.ReaderAt{local})
	if err != nil {
		return nil, err
	}
	cluster, err := l.cluster(ctx, 0)
	if err != nil {
		return nil, err
	}
	if _, err := cluster.Run(ctx, "put", in.path, "/file"); err != nil {
		return nil, err
	}
	clients, err := l.connectEach(ctx, randomReaders, cluster)
	if err != nil {
		return nil, err
	}
	reads := summer("gfs, ReadAt of 4 KiB by 16 clients", want, func(ctx context.Context) (int64, error) {
		var files []io.ReaderAt
		for _, client := range clients {
			file, err := client.Open(ctx, "/file")
			if err != nil {
				return 0, err
			}
			defer file.Close()
			files = append(files, file)
		}
		return l.readScattered(files)
	})
	empty := l.emptyCalls(randomReaders, cluster.Chunkservers...)
	c := &contest{gfs: reads, rivals: []contestant{empty.toBeat(0.5)}, calls: l.calls()}
	return c, l.enterHDFSClients(ctx, c, contestant{name: "HDFS, positional reads", minRatio: 1}, func(hdfs *rivals.HDFS) (contestant, error) {
		return summer("", want, func(ctx context.Context) (int64, error) {
			return hdfs.Clients().Read(ctx, randomReaders, l.calls(), "/file", randomReadBytes, blockStride)
		}), hdfs.Put(ctx, in.path, "/file")
	})
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// readScattered has a client for each file, and returns a sum that depends on every read's bytes and place.
func (l *lab) readScattered(files []io.ReaderAt) (int64, error) {
	blocks := int64(l.size) / randomReadBytes
	buffers := make([][randomReadBytes]byte, len(files))
	return shareCalls(len(files), l.calls(), func(client int, n int64) (int64, error) {
		block := buffers[client][:]
		_, err := files[client].ReadAt(block, n*blockStride%blocks*randomReadBytes)
		return n * int64(crc32.Checksum(block, castagnoli)), err
	})
}
