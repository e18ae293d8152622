package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// peers are the contestants that are written here. Each runs as a new process of
// this program, so that it pays for its start and its memory as gfs does.
var peers = map[string]func(args []string) error{
	"copy":        copyPeer,
	"copy-direct": copyDirectPeer,
	"receive":     receivePeer,
	"fetch":       fetchPeer,
	"count":       countPeer,
	"produce":     producePeer,
	"append":      appendPeer,
	"fsync":       fsyncPeer,
	"scan":        scanPeer,
	"load":        loadPeer,
}

const peerArgument = "as-peer"

// runPeer runs a peer and returns its stdout.
func runPeer(ctx context.Context, name string, args ...string) ([]byte, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	return testcluster.Output(exec.CommandContext(ctx, self, append([]string{peerArgument, name}, args...)...))
}

// serveAsPeer does not return in a process that runPeer started.
func serveAsPeer() {
	if len(os.Args) < 3 || os.Args[1] != peerArgument || peers[os.Args[2]] == nil {
		return
	}
	if err := peers[os.Args[2]](os.Args[3:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}
