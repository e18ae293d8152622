package mapreduce

import (
	"cmp"
	"errors"
	"fmt"
	"sync"

	"github.com/gfskit/gfskit/mapreduce/internal/child"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Program is what [Main] and [Run] run: a *[Job], a *[MapJob], or the result of [WithParams] or [Sequence].
type Program interface {
	name() string
	// plan checks the program.
	plan() (*plan, error)
	runTask(t *Task) error
}

// A plan is what the submitter needs to know of a job.
type plan struct {
	shuffles []*pb.Shuffle // without partitions, unless the job fixes them
	joins    []string      // the names of the further inputs
	joined   bool          // their records meet
	params   []byte
	columns  *submit.Columns // nil but for select
	outputs  []plannedOutput // the main one, and then the side outputs
	recipe   *pb.Recipe      // what the code says of a cumulative state; nil if there can be none
}

func setOutputs[T any](p *plan, output Output[T], sides []SideOutput) error {
	if output == nil {
		return errors.New("the job needs an Output")
	}
	p.outputs = []plannedOutput{planOutput("", output)}
	return cmp.Or(partitionsOf(output).check(), p.addSideOutputs(sides))
}

// served holds the names that this executable answers to when a worker starts it.
var served sync.Map

// ServeTasks lets workers use this executable for the programs' tasks. A program
// that calls [Run] must call it first thing in main or TestMain. In a process
// that a worker started it never returns; in any other it returns at once.
//
// It panics if two of the programs have the same name.
func ServeTasks(programs ...Program) {
	byName := map[string]Program{}
	for _, p := range jobsOf(programs) {
		if other := byName[p.name()]; other != nil && other != p {
			panic(fmt.Sprintf("mapreduce: two programs are named %q; give each job a Name of its own", p.name()))
		}
		byName[p.name()] = p
		served.Store(p.name(), true)
	}
	if !child.Is() {
		return
	}
	flagsSet := false // a process serves one job, and a flag that collects must not see its values twice
	task.Serve(func(a *task.Attempt) error {
		p := byName[a.Program.Name]
		if p == nil {
			return fmt.Errorf("the first call of mapreduce.ServeTasks does not list the program %q", a.Program.Name)
		}
		if !flagsSet {
			if err := setOwnFlags(a.Program.Flags); err != nil {
				return err
			}
			flagsSet = true
		}
		return runAttempt(p, a)
	})
}
