package simulation_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// A planted bug is an edit to the daemons' source. The compiler sees it through
// an overlay, so the source has no switch for it, and no file is changed.
type planted struct {
	name  string
	edits []edit
	broke string // the rule that the simulation must report
}

type edit struct{ file, old, new string }

const (
	durable   = "acknowledged means durable"
	committed = "readers see only committed bytes"
	either    = durable + "|" + committed

	protocol = "../protocol/"
	registry = "../../cluster/"
	rules    = "../../../../internal/rules/"
)

var bugs = []planted{
	// The first release had these.
	{"a stat logs the length of a lone replica", []edit{
		{protocol + "exact.go", "if extent, ok := r.vouchedExtent(err == nil); ok {", `if err == nil {
			expose := &oplogv1.ExposeChunk{Handle: uint64(r.handle), Version: r.logged.Version, Length: r.reached.GetLength()}
			err := r.propose(&oplogv1.Command{Op: &oplogv1.Command_ExposeChunk{ExposeChunk: expose}})
			return extentOf(r.logged, r.reached.GetLength(), 0), err
		} else if extent, ok := r.vouchedExtent(false); ok {`},
		{protocol + "exact.go", "import (", "import (\n\"github.com/gfskit/gfskit/gfs/master/internal/oplogv1\""},
	}, committed + ".*the log says"},
	{"a mend is logged on one replica", []edit{
		{protocol + "reshape.go", "t.reshape(job, func(*round) error { return nil })", "t.reshape(job, func(r *round) error { r.goal = 1; return nil })"},
	}, durable + ": 1 of the replicas"},
	{"a stat gets in between a new chunk and its lease", []edit{
		{protocol + "grant.go", "t.lock(lockKey{handle: r.handle})", "t.lock(lockKey{index: int64(r.handle)})"},
	}, "no lease is taken back"},
	{"a clone replaces a current replica", []edit{
		{protocol + "round.go", "req.LoggedVersion = r.logged.Version", ""},
	}, durable + ": 1 of the replicas"},
	{"a clone of an open chunk lacks a block", []edit{
		{protocol + "round.go", "req.Whole = r.logged.Open", ""},
	}, "no disk has a good copy|until a bad block in it is mended"},
	{"a copy of a shared chunk lacks a block", []edit{
		{protocol + "grant.go", "r.copyOf != 0 && r.damaged() != nil", "false"},
	}, "no disk has a good copy"},
	{"a round forgets damage that was reported meanwhile", []edit{
		{registry + "report.go", "holder.Damaged || slices", "holder.Damaged || false && slices"},
	}, "stale, damaged or of no file"},
	{"a round forgets that a replica was lost meanwhile", []edit{
		{registry + "report.go", "indexOf(before, holder.Num) >= 0)\n", "true)\n"},
	}, "the cluster heals"},
	{"a damaged copy halts deletion", []edit{
		{rules + "replica.go", "case blank && damaged:", "case false:"},
		{rules + "replica.go", "case blank:", "case blank && !damaged:"},
	}, "halts deletion"},

	// No release had these.
	{"a primary vouches for its secondaries after a failed write", []edit{
		{rules + "primary.go", "if p.failed {", "if false {"},
	}, either},
	{"a replica takes the writes of a lease that was fenced", []edit{
		{rules + "replica.go", "lease != r.Version || serial != next", "serial != next"},
	}, either},
	{"a lease in force is taken for one that has ended", []edit{
		{protocol + "end.go", "chunk.Version > version", "chunk.Version >= version"},
	}, "a lease that has been ended adds nothing"},
	{"a round levels lengths, and not contents", []edit{
		{protocol + "round.go", "positions[i].GetDigest() != r.reached.GetDigest()", "positions[i].GetLength() != r.reached.GetLength()"},
	}, either},
	{"an order to delete a stale replica names no version", []edit{
		{registry + "garbage.go", "BelowVersion: chunk.Version", "BelowVersion: math.MaxUint64"},
	}, "nothing is deleted on a guess"},
	{"a write does not heed a snapshot that is being taken", []edit{
		{"../../namespace/chunk.go", " || s.pin.covers(file, index)\n", "\n"},
	}, either + "|a snapshot and a final file never change"},
	{"a file is made final under a lease", []edit{
		{"../../namespace/steps.go", "case s.leased(at.node.ID):", "case false:"},
	}, "a snapshot and a final file never change"},
}

// TestPlanted compiles each bug, which takes minutes. This keeps the list from going stale meanwhile.
func TestEachBugCanStillBePlanted(t *testing.T) {
	for _, bug := range bugs {
		t.Run(bug.name, func(t *testing.T) { bug.overlay(t) })
	}
}

// overlay returns the path of a file that tells the go command of the edits.
func (p planted) overlay(t *testing.T) string {
	dir, replace := t.TempDir(), map[string]string{}
	write := func(name string, content []byte) string {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
		return filepath.Join(dir, name)
	}
	for _, e := range p.edits {
		latest := e.file
		if edited, ok := replace[e.file]; ok {
			latest = edited
		}
		source, err := os.ReadFile(latest)
		if n := strings.Count(string(source), e.old); err != nil || n != 1 {
			t.Fatalf("%s has %q %d times, and not once: %v", e.file, e.old, n, err)
		}
		replace[e.file] = write(filepath.Base(e.file), []byte(strings.Replace(string(source), e.old, e.new, 1)))
	}
	description, err := json.Marshal(map[string]any{"Replace": replace})
	if err != nil {
		t.Fatal(err)
	}
	return write("overlay.json", description)
}
