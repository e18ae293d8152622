package task

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/spill"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// parallelFetches times a stream's window bounds the memory of a shuffle.
const parallelFetches = 3

// A lostRunError means that the run's task must be run again.
type lostRunError struct {
	run   *pb.RunLocation
	cause error
}

func (e *lostRunError) Error() string {
	return fmt.Sprintf("fetch from %s: %v", e.run.Address, e.cause)
}

// ReadShuffle copies the attempt's share of each run to the local disk, unless it is
// there, and passes their merge to consume. Keys have their buckets before them.
// If the attempt keeps a state, that is merged in, and fold is applied.
func (a *Attempt) ReadShuffle(fold Fold, consume func(spill.Iterator) error) error {
	if a.keepsState() {
		return a.renewState(fold, consume)
	}
	return a.merge(nil, consume)
}

// merge gives a key's values in the order of the spans in front, and then in that of the runs.
func (a *Attempt) merge(front []spill.Span, consume func(spill.Iterator) error) error {
	spans := make([]spill.Span, len(a.Runs))
	group, ctx := errgroup.WithContext(a.ctx)
	group.SetLimit(parallelFetches)
	// In random order, or every reducer would ask the same worker at once.
	for _, i := range rand.Perm(len(a.Runs)) {
		group.Go(func() (err error) {
			spans[i], err = a.fetch(ctx, a.Runs[i])
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	// A quarter, since the next job's Map may be sorting in half.
	merger, err := spill.Merge(slices.Concat(front, spans), filepath.Join(a.scratch(), "merge"), a.Program.TaskMemoryBytes/4)
	if err == nil {
		defer merger.Close()
		err = consume(merger)
	}
	// The checksums are the producer's, so damage anywhere on the way shows here.
	if damage, ok := errors.AsType[*spill.DamageError](err); ok {
		for i, span := range spans {
			if span.Path == damage.Path {
				return &lostRunError{a.Runs[i], damage.Cause}
			}
		}
	}
	return err
}

func (a *Attempt) fetch(ctx context.Context, run *pb.RunLocation) (spill.Span, error) {
	keys := spill.Range{Start: a.Keys.GetStart(), Limit: a.Keys.GetLimit()}
	// If this worker's own run is missing or damaged, the fetch says so.
	if own, err := spill.Find(layout.Run(a.dir, run.AttemptId), keys); err == nil {
		own.Shared = true
		return own, nil
	}
	span := spill.Span{Path: filepath.Join(a.scratch(), run.AttemptId), Keys: keys}
	file, err := os.OpenFile(span.Path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return span, err
	}
	defer file.Close()
	if span.Length, err = a.store.Fetch(ctx, file, a.Attempt, run); err != nil {
		return span, err
	}
	return span, file.Close()
}
