package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// gatedSource counts words. With --gate, each attempt leaves a file there, and
// the last task of each phase, or with --all every task, waits for the file go-PHASE.
const gatedSource = `package main

import (
	"flag"
	"fmt"
	"iter"
	"os"
	"strings"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
)

var dir, all = flag.String("gate", "", ""), flag.Bool("all", false, "")

func gate(t *mapreduce.Task, phase string) error {
	if *dir == "" {
		return nil
	}
	info, kind := t.Info(), "ran"
	if *all || info.Index == info.Tasks-1 {
		kind = "held"
	}
	err := os.WriteFile(fmt.Sprint(*dir, "/", kind, "-", phase, "-", info.AttemptID), nil, 0o600)
	for ; err == nil && kind == "held"; time.Sleep(10 * time.Millisecond) {
		if _, err := os.Stat(*dir + "/go-" + phase); err == nil {
			break
		}
	}
	return err
}

func main() {
	mapreduce.Main(&mapreduce.Job[string, string, int, string]{
		Input:       mapreduce.ReadLines(),
		MapSetup:    func(t *mapreduce.Task, _ func(string, int)) error { return gate(t, "map") },
		ReduceSetup: func(t *mapreduce.Task, _ func(string)) error { return gate(t, "reduce") },
		Map: func(t *mapreduce.Task, line string, emit func(string, int)) error {
			word, _, _ := strings.Cut(line, " ")
			t.Count("words", 1)
			emit(word, 1)
			return nil
		},
		Reduce: func(_ *mapreduce.Task, word string, ones iter.Seq[int], emit func(string)) error {
			n := 0
			for range ones {
				n++
			}
			emit(fmt.Sprint(word, " ", n))
			return nil
		},
		Output: mapreduce.WriteLines(),
	})
}
`

var gatedBuild struct {
	sync.Once
	path string
	err  error
}

// gatedProgram builds the job in a module of its own, beside the gfs binary.
func gatedProgram(t *testing.T) string {
	t.Helper()
	dir := filepath.Join(filepath.Dir(binary(t)), "module")
	gatedBuild.Do(func() { gatedBuild.path, gatedBuild.err = filepath.Join(dir, "gated"), buildGated(dir) })
	must(t, gatedBuild.err)
	return gatedBuild.path
}

func buildGated(dir string) error {
	const module = "github.com/gfskit/gfskit"
	root, err := filepath.Abs("..")
	if err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	// Our own requirements stand in for 'go mod tidy', which needs the network.
	files := map[string]string{"main.go": gatedSource}
	for _, name := range []string{"go.mod", "go.sum"} {
		content, err := os.ReadFile(filepath.Join(root, name))
		if err != nil {
			return err
		}
		files[name] = string(content)
	}
	files["go.mod"] = strings.Replace(files["go.mod"], module, "example.com/gated", 1) +
		fmt.Sprintf("\nrequire %s v0.0.0\nreplace %[1]s => %q\n", module, root)
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			return err
		}
	}
	info, ok := debug.ReadBuildInfo()
	race := ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	build := exec.Command("go", "build", fmt.Sprint("-race=", race), "-o", "gated", ".")
	build.Dir = dir
	_, err = testcluster.Output(build)
	return err
}

// paddedWords fills chunks with long lines, which cost a map task little.
func paddedWords(chunks int) (text []byte) {
	for i := range chunks * chunkSize / 4096 {
		text = fmt.Appendf(text, "%-4095d\n", i*i%101)
	}
	return text
}

type jobReport struct {
	Maps     int `json:"map_tasks"`
	Local    int `json:"node_local"`
	Counters map[string]int64
}

// A gatedJob is a run of the gated program.
type gatedJob struct {
	*background
	c      *cluster
	dir    string
	stdout strings.Builder
}

func (c *cluster) startGated(args ...string) *gatedJob {
	c.t.Helper()
	j := &gatedJob{c: c, dir: c.t.TempDir()}
	j.background = c.background(append(args, "--gate", j.dir, "--reducers", "3", "--report", filepath.Join(j.dir, "report"))...)
	j.Path, j.Stdout = gatedProgram(c.t), &j.stdout
	must(c.t, j.Start())
	return j
}

func (j *gatedJob) attempts(kind, phase string) int {
	files, _ := filepath.Glob(filepath.Join(j.dir, kind+"-"+phase+"-*")) // the pattern is well formed
	return len(files)
}

// reach waits until a phase's last task is held, and all its others are in the journal.
func (j *gatedJob) reach(phase string) (id string) {
	j.c.t.Helper()
	j.c.eventually(func() error {
		var jobs []struct {
			ID, State string
			Stages    []struct {
				Name              string
				Tasks, Journalled int
			}
		}
		if j.attempts("held", phase) > 0 {
			j.c.json(&jobs, "jobs")
			for _, stage := range jobs[0].Stages {
				if id = jobs[0].ID; stage.Name == phase && stage.Journalled == stage.Tasks-1 {
					return nil
				}
			}
		}
		return fmt.Errorf("the %s phase is not at its last task: %v", phase, jobs)
	})
	return id
}

func (j *gatedJob) open(phase string) {
	must(j.c.t, os.WriteFile(filepath.Join(j.dir, "go-"+phase), nil, 0o600))
}

func (j *gatedJob) finish() (output []byte, report jobReport) {
	j.c.t.Helper()
	j.open("map")
	j.open("reduce")
	must(j.c.t, j.wait())
	data, err := os.ReadFile(filepath.Join(j.dir, "report"))
	must(j.c.t, err)
	must(j.c.t, json.Unmarshal(data, &report))
	return []byte(j.stdout.String()), report
}
