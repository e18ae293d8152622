package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gfskit/gfskit/internal/rpc"
)

var roles = []string{"client", "master", "chunkserver", "worker", "task"}

// peaks holds the most bytes that one process of each role has had resident.
type peaks map[string]int64

// watchMemory follows the gfs processes under this one until stop is called.
// Without Linux's /proc it sees none. It polls, because a task is gone before
// anyone could ask, and because getrusage counts a parent's memory as its child's.
func watchMemory(ctx context.Context, binary string) (stop func() peaks) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan peaks)
	go func() {
		seen, family := peaks{}, map[string]string{strconv.Itoa(os.Getpid()): ""}
		parents := map[string]string{}
		for again := true; again; {
			again = rpc.Sleep(ctx, 25*time.Millisecond)
			// Errors are ignored, since any process may end while it is being looked at.
			dirs, _ := filepath.Glob("/proc/[0-9]*")
			for _, dir := range dirs {
				pid := filepath.Base(dir)
				if parents[pid] == "" {
					parents[pid] = statusField(pid, "PPid")
				}
				if parentRole, ours := family[parents[pid]]; ours {
					line, _ := os.ReadFile(dir + "/cmdline")
					role := roleOf(strings.Split(string(line), "\x00"), parentRole, binary)
					kib, _ := strconv.ParseInt(statusField(pid, "VmHWM"), 10, 64)
					family[pid], seen[role] = role, max(seen[role], kib<<10)
				}
			}
		}
		done <- seen
	}()
	return func() peaks {
		cancel()
		return <-done
	}
}

func statusField(pid, name string) (value string) {
	status, _ := os.ReadFile("/proc/" + pid + "/status")
	_, rest, _ := strings.Cut(string(status), "\n"+name+":")
	_, _ = fmt.Sscan(rest, &value)
	return value
}

// roleOf returns "" for a child that is still a copy of this program. A worker's is still a worker.
func roleOf(args []string, parentRole, binary string) string {
	switch {
	case len(args) < 2:
		return ""
	case args[0] == binary && slices.Contains(roles, args[1]):
		return args[1]
	case parentRole == "worker":
		return "task"
	case args[0] == binary:
		return "client"
	}
	return ""
}
