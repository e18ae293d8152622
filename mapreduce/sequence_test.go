package mapreduce_test

import (
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

var mark = flag.String("mark", "", "what the halving sequence puts after each line")

// halve drops the second half of each line that is longer than a character.
var halve = &mapreduce.MapJob[string, string]{
	Name: "halve", Input: mapreduce.ReadLines(), Output: mapreduce.WriteLines(),
	Map: func(t *mapreduce.Task, line string, emit func(string)) error {
		if runes := []rune(line); len(runes) > 1 {
			t.Count("halved", 1)
			line = string(runes[:len(runes)/2])
		}
		return pass(t, line, emit)
	},
}

// label puts each line between two side files, and before the flag.
var label = &mapreduce.MapJob[string, string]{
	Name: "label", Input: mapreduce.ReadLines(), Output: mapreduce.WriteLines(),
	Map: func(t *mapreduce.Task, line string, emit func(string)) error {
		var sides []string
		for _, name := range []string{"prefix", "halved"} {
			path, err := t.SideFile(name)
			if err != nil {
				return err
			}
			content, err := os.ReadFile(path)
			if err != nil {
				return err
			}
			sides = append(sides, strings.TrimSpace(string(content)))
		}
		return pass(t, strings.Join(sides, line)+*mark, emit)
	},
}

// halving loops until nothing changes, and then reads its input again.
var halving = mapreduce.Sequence(func(d *mapreduce.Driver, opts mapreduce.Options) error {
	last, err := d.Step(halve, opts)
	for err == nil && last.Report.Counters["halved"] > 0 {
		before, next := last, opts
		next.Inputs = []string{before.Path}
		if last, err = d.Step(halve, next); err == nil {
			err = before.Remove()
		}
	}
	if err != nil {
		return err
	}
	if err := last.CopyTo(opts.Stdout); err != nil {
		return err
	}
	opts.SideFiles["halved"] = last.Path
	_, err = d.Run(label, opts)
	return err
}, halve, label)

func TestSequenceIsTheSameEverywhere(t *testing.T) {
	const input, want = "\xe9tat\n", "é\n<étaté"
	got := try(t, halving, mrtest.Options{Inputs: mrtest.Files{"in": input}, SideFiles: mrtest.Files{"prefix": "<"}, Encoding: "latin1"})
	if got.Output != want+"\n" || got.Report.MapTasks != 4 || got.Report.Counters["halved"] != 2 {
		t.Errorf("in mrtest: %+v, %+v", got, got.Report)
	}

	c, dir := startCluster(t), t.TempDir()
	prefix, report := filepath.Join(dir, "prefix"), filepath.Join(dir, "report")
	must(t, os.WriteFile(prefix, []byte("<"), 0o600))
	for _, cluster := range []string{"", c.addr} {
		tmp := t.TempDir()
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-", "--side-file", prefix, "--mark", "\xff", "--encoding", "latin1", "--report", report)
		cmd.Env = append(os.Environ(), asSequence+"=1", "TMPDIR="+tmp, "GFS_DATA="+dir, "GFS_MASTER="+cluster, "GFS_CREDENTIALS=")
		cmd.Stdin = strings.NewReader(input)
		if out, err := cmd.CombinedOutput(); err != nil || string(out) != want+"\xff\n" {
			t.Errorf("on cluster %q: %q, %v", cluster, out, err)
		}
		if written, err := os.ReadFile(report); err != nil || !strings.Contains(string(written), `"halved": 2`) {
			t.Errorf("the report is %s, %v", written, err)
		}
		if left := glob(filepath.Join(tmp, "*")); len(left) > 0 {
			t.Errorf("left %v", left)
		}
	}

	// Before the first step.
	c.put("/out/old", "")
	never := mapreduce.Sequence(func(*mapreduce.Driver, mapreduce.Options) error { return errors.New("it ran") })
	expectError(t, c.run(never, mapreduce.Options{Inputs: []string{prefix}, Output: "gfs:/out"}).err, "--overwrite")
	c.expectNothingLeft()
}

func TestAStepThatSkipsAllItsInputReplacesNothing(t *testing.T) {
	twice := mapreduce.Sequence(func(d *mapreduce.Driver, opts mapreduce.Options) error {
		first, err := d.Step(halve, mapreduce.Options{Inputs: opts.Inputs})
		if err == nil {
			opts.Inputs = []string{first.Path}
			_, err = d.Run(halve, opts)
		}
		return err
	}, halve)
	c := startCluster(t)
	c.put("/in/a.pdf", "%PDF-1.7")
	c.put("/out/part-00000", "precious")
	expectError(t, c.run(twice, mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: "gfs:/out", Overwrite: true}).err, "a PDF document")
	if got := c.read("/out/part-00000"); got != "precious" {
		t.Errorf("the output holds %q", got)
	}
}
