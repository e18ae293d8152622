// Package lag works out how far the output of incremental or cumulative runs is behind
// its inputs, by looking for news as the next run would. It changes nothing.
//
// The master calls it too, and any user can write a checkpoint. So all that one leads to is bounded.
package lag

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
)

const (
	// Timeout is how long one output may take.
	Timeout = 5 * time.Second
	// Parallel is how many outputs to measure at once.
	Parallel = 4

	maxInputs = 1000
	maxFiles  = 200_000
	// maxEntries is for a checkpoint and the lineages together. It leaves room for directories and sources.
	maxEntries = 2 * maxFiles
	// maxTries bounds how often a commit may get in the way.
	maxTries = 3
)

var (
	errNoCheckpoint = fault.Errorf(fault.NotExist, "it has no checkpoint, as the main output of incremental or cumulative runs has")
	errSlow         = fault.Errorf(fault.Unavailable, "it could not be measured in time")
	errTooMany      = fault.Errorf(fault.TooLarge, "lag is measured only for up to %d inputs and %d files", maxInputs, maxFiles)
)

// A Reading has the fields of mapreduce.Lag, which describes them.
type Reading struct {
	Output, Job           string
	Inputs                []string
	Committed             time.Time
	Records, Files, Bytes int64
	Age                   time.Duration
	Missed                int64
	Changed, Gone         []string
	Err                   error
}

// Outputs returns, in order, the paths of those that have a checkpoint and that the caller can find.
// It leaves out a snapshot that no run has committed to, which is meant to stay behind.
func Outputs(ctx context.Context, client *gfs.Client) (outputs []string, _ error) {
	for dir, err := range client.DirsWithAttribute(ctx, checkpoint.Attribute) {
		if err != nil {
			return nil, err
		}
		output := path.Dir(dir.Path())
		isCopy, isStaged := dir.ID() != dir.CreationID(), strings.HasPrefix(dir.Path(), layout.Root+"/")
		if dir.Path() == layout.Checkpoint(output) && !isCopy && !isStaged {
			outputs = append(outputs, output)
		}
	}
	slices.Sort(outputs)
	return slices.Compact(outputs), nil // a commit replaces the directory, so the search may meet two
}

// Measure also returns the directories of the inputs that it went into, since the reading tells of what is in them.
func Measure(ctx context.Context, client *gfs.Client, output string) (Reading, map[string]*gfs.FileInfo) {
	ctx, cancel := context.WithTimeoutCause(ctx, Timeout, errSlow)
	defer cancel()
	var m *measurement
	for range maxTries {
		m = &measurement{Reading: Reading{Output: search.Scheme + output}, client: client, budget: &checkpoint.Budget{Entries: maxEntries}}
		m.Err = m.take(ctx, output)
		if !errors.Is(m.Err, gfs.ErrChanged) {
			break
		}
	}
	switch {
	case m.Err == nil:
		return m.Reading, m.dirs
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		m.Err = errSlow
	case errors.Is(m.Err, fault.TooLarge):
		m.Err = errTooMany
	}
	return Reading{Output: m.Output, Job: m.Job, Inputs: m.Inputs, Committed: m.Committed, Err: m.Err}, m.dirs
}

// IsRemoved reports whether a reading failed because the output has no checkpoint.
func (r Reading) IsRemoved() bool { return r.Err == errNoCheckpoint } //nolint:errorlint // An input that does not exist must not match.

// A measurement is one try at a reading.
type measurement struct {
	Reading
	client *gfs.Client
	budget *checkpoint.Budget
	dirs   map[string]*gfs.FileInfo
}

func (m *measurement) take(ctx context.Context, output string) error {
	last, err := m.budget.Load(ctx, m.client, output)
	if err != nil {
		return err
	}
	if !last.Exists() {
		return errNoCheckpoint
	}
	if len(last.Inputs) > maxInputs {
		return errTooMany
	}
	m.Job, m.Inputs, m.Committed = last.JobName, last.Inputs, last.Dir.ModTime()
	inputs, err := m.find(ctx, last)
	if err != nil {
		return err
	}
	lenient := checkpoint.Policy{IfChanged: checkpoint.Skip, SkipExpired: true, Budget: m.budget}
	news, err := checkpoint.Compare(ctx, m.client, last.Checkpoint, inputs, m.dirs, lenient)
	if err != nil {
		return err
	}
	m.Changed, m.Missed = news.Changed, news.Missed
	for _, unread := range news.Unread {
		if err := m.add(ctx, unread); err != nil {
			return err
		}
	}
	return nil
}

// find returns the files and topics that the last run's arguments stand for now.
func (m *measurement) find(ctx context.Context, last checkpoint.Stored) ([]search.Input, error) {
	args, err := m.presentArgs(ctx, last)
	if err != nil {
		return nil, err
	}
	filter, err := hive.ParseFilter(last.PartitionConditions)
	if err != nil {
		return nil, err
	}
	// A search's own limit is for each argument. This one is for them all, in the few passes that it makes.
	visits, maxVisits := 0, 5*maxFiles
	s := search.New(args, maxFiles)
	s.MayMatchNothing = true
	s.Prune = func(name string, isDir bool) bool {
		visits++
		return visits > maxVisits || filter.Prune(name, isDir)
	}
	err = s.Cluster(ctx, m.client)
	m.dirs = s.Directories()
	if visits > maxVisits {
		return nil, errTooMany
	} else if err != nil {
		return nil, err
	}
	return s.Settle(ctx, m.client)
}

// presentArgs leaves out the inputs that are gone, so that the others are still measured.
func (m *measurement) presentArgs(ctx context.Context, last checkpoint.Stored) (args []search.Arg, _ error) {
	isLocal := func(input string) bool { return !search.InCluster(input) }
	if len(last.Joins) != len(last.Inputs) || slices.ContainsFunc(last.Inputs, isLocal) {
		return nil, checkpoint.Damaged(last.Dir.Path(), "no run wrote its list of inputs")
	}
	for i, input := range last.Inputs {
		_, err := m.client.Stat(ctx, input)
		if errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(input, "*?[{") {
			m.Gone = append(m.Gone, input)
			continue
		}
		args = append(args, search.Arg{Path: input, Join: last.Joins[i]})
	}
	return args, nil
}
