// Package child is both ends of the link between a worker and the process that
// runs a job's code for it.
//
// The worker writes a ChildConfig and then Attempts to the child's descriptor
// 3, and reads an AttemptResult for each from descriptor 4. Descriptor 5 is the
// file behind the Beacon. The child leads a process group, so whatever it starts
// ends with it. It takes the end of its input for the death of the worker, and
// cleans up.
package child

import (
	"bufio"
	"fmt"
	"os"
	"sync/atomic"

	"google.golang.org/protobuf/encoding/protodelim"
	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/internal/rpc"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// marker is the environment variable that tells a program to be a child. Its
// value is the version of this protocol.
const (
	marker  = "GFS_TASK_CHILD"
	version = "2"
)

func receive(r *bufio.Reader, m proto.Message) error {
	return protodelim.UnmarshalOptions{MaxSize: rpc.MaxMessageBytes}.UnmarshalFrom(r, m)
}

// Is reports whether a worker started this process.
func Is() bool { return os.Getenv(marker) != "" }

// Serve answers the worker's attempts with run, and ends the process.
func Serve(run func(*pb.ChildConfig, *pb.Attempt, *Beacon) *pb.AttemptResult) {
	if got := os.Getenv(marker); got != version {
		exit(fmt.Errorf("the worker speaks version %s of the task protocol and this program version %s; rebuild it", got, version))
	}
	os.Unsetenv(marker)
	orders, results := bufio.NewReader(inherit(3)), inherit(4)
	cfg := &pb.ChildConfig{}
	if err := receive(orders, cfg); err != nil {
		exit(err)
	}
	beacon, err := mapBeacon(inherit(5))
	if err != nil {
		exit(fmt.Errorf("cannot share memory with the worker: %w", err))
	}
	var memoryLimit atomic.Int64
	go guard(&memoryLimit)
	attempts := make(chan *pb.Attempt)
	go func() {
		for {
			attempt := &pb.Attempt{}
			if receive(orders, attempt) != nil {
				orphaned(cfg.Dir)
			}
			attempts <- attempt
		}
	}()
	for attempt := range attempts {
		*beacon = Beacon{accepted: beacon.accepted + 1}
		memoryLimit.Store(attempt.Program.GetTaskMemoryLimitBytes())
		if _, err := protodelim.MarshalTo(results, run(cfg, attempt, beacon)); err != nil {
			orphaned(cfg.Dir)
		}
	}
}

func orphaned(dir string) {
	// The attempt may be adding files, but it cannot once the directory is gone.
	// Under another account it can only be emptied; the next worker removes the rest.
	for range 10 {
		if os.RemoveAll(dir) == nil {
			break
		}
	}
	killGroup(os.Getpid())
	os.Exit(1)
}

func exit(err error) {
	fmt.Fprintln(os.Stderr, err)
	os.Exit(1)
}
