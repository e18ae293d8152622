package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
)

// All contestants drop what they receive: with a file at the end, this row
// would measure the local disk.
var getRow = row{name: "get", prepare: prepareGet}

func prepareGet(ctx context.Context, l *lab) (*contest, error) {
	in, err := l.randomInput()
	if err != nil {
		return nil, err
	}
	cluster, err := l.cluster(ctx, 0)
	if err != nil {
		return nil, err
	}
	get, err := getContestant(ctx, cluster, in)
	if err != nil {
		return nil, err
	}

	size := int64(l.size)
	sender, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	l.borrowed = append(l.borrowed, sender)
	go send(sender, size)
	var received []byte
	tcp := contestant{
		name: "bare loopback TCP",
		run: func(ctx context.Context) (err error) {
			received, err = runPeer(ctx, "receive", sender.Addr().String())
			return err
		},
		check: func(context.Context) error {
			if string(received) != fmt.Sprint(size) {
				return fmt.Errorf("received %s bytes of %d", received, size)
			}
			return nil
		},
	}
	c := &contest{gfs: get, rivals: []contestant{tcp.toBeat(0.5)}, bytes: size}
	for _, system := range fileSystems {
		err := l.enter(c, system.peer, contestant{name: system.getName, minRatio: 1}, func(rival *contestant) error {
			files, err := system.start(ctx, l)
			if err != nil {
				return err
			}
			rival.run = func(ctx context.Context) error { return files.Get(ctx, "/file", nil) }
			rival.check = func(ctx context.Context) error { return in.checkIn(ctx, files, "/file") }
			return files.Put(ctx, in.path, "/file")
		})
		if err != nil {
			return nil, err
		}
	}
	return c, nil
}

func getContestant(ctx context.Context, cluster *testcluster.Cluster, in input) (contestant, error) {
	_, err := cluster.Run(ctx, "put", in.path, "/file")
	return contestant{
		name: "gfs get, cached",
		run: func(ctx context.Context) error {
			_, err := cluster.Run(ctx, "get", "/file", os.DevNull)
			return err
		},
		check: func(ctx context.Context) error { return in.checkStored(ctx, cluster, "/file") },
	}, err
}

// send gives each connection size bytes from memory, until the listener is closed.
func send(listener net.Listener, size int64) {
	block := make([]byte, bytesize.MiB)
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		for left := size; left > 0 && err == nil; left -= int64(len(block)) {
			_, err = conn.Write(block[:min(left, int64(len(block)))]) // the receiver's count shows a failure
		}
		conn.Close()
	}
}

// receivePeer reads all that an address sends, and prints how many bytes that was.
func receivePeer(args []string) error {
	conn, err := net.Dial("tcp", args[0])
	if err != nil {
		return err
	}
	defer conn.Close()
	block, total := make([]byte, bytesize.MiB), 0
	for err == nil {
		var n int
		n, err = conn.Read(block)
		total += n
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	_, err = fmt.Print(total)
	return err
}
