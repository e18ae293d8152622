package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

const replacementCheck = 2 * time.Second

// A recordInput is an operand that names records: a topic, a file in the cluster, or file:PATH.
type recordInput struct {
	cmd    *cobra.Command // for warnings
	client *gfs.Client    // may be nil for a local file
	name   string

	consumer             string // the name to take over, if any
	salvage, skipExpired bool
}

// A recordSource is a recordInput that is open.
type recordSource struct {
	*recordio.Reader
	consumer *recordio.Consumer // nil without one
	close    func() error
}

func (s *recordSource) Close() error { return s.close() }

func (s *recordSource) wait(ctx context.Context) error {
	if s.consumer != nil {
		return s.consumer.Wait(ctx) // which also ends if the name is taken over
	}
	return s.Wait(ctx)
}

func (in recordInput) warn(message string) { warn(in.cmd, in.name+": "+message) }

// config has a reader warn of what it may skip.
func (in recordInput) config() (cfg recordio.ReaderConfig) {
	if in.salvage {
		cfg.Salvage = func(damage *recordio.DamageError) { in.warn(damage.Error()) }
	}
	if in.skipExpired {
		cfg.SkipExpired = func(expired *recordio.ExpiredError) { in.warn(expired.Error()) }
	}
	return cfg
}

func (in recordInput) open(ctx context.Context, cfg recordio.ReaderConfig) (*recordSource, error) {
	if local, ok := strings.CutPrefix(in.name, localPrefix); ok {
		source, err := openLocalRecords(ctx, local, cfg)
		return source, adviseReader(err)
	}
	source, err := in.openInCluster(ctx, cfg)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrInvalid) && !strings.HasPrefix(in.name, "/") {
		return nil, in.adviseLocal(err)
	}
	return source, adviseReader(err)
}

func (in recordInput) openInCluster(ctx context.Context, cfg recordio.ReaderConfig) (*recordSource, error) {
	if in.consumer != "" {
		consumer, err := recordio.OpenConsumer(ctx, in.client, in.name, in.consumer, cfg)
		if err != nil {
			return nil, err
		}
		return &recordSource{consumer.Reader, consumer, consumer.Close}, nil
	}
	reader, err := recordio.OpenReader(ctx, in.client, in.name, cfg)
	if err != nil {
		return nil, err
	}
	return &recordSource{Reader: reader, close: reader.Close}, nil
}

// await opens a path once it exists, and gives up after timeout.
func (in recordInput) await(ctx context.Context, cfg recordio.ReaderConfig, timeout time.Duration) (*recordSource, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer time.AfterFunc(timeout, func() {
		cancel(refusal("follow", in.name, fmt.Sprintf("it has not appeared within %v; raise --timeout to wait longer", timeout)))
	}).Stop()
	cfg.AwaitFile = true
	cfg.Last, cfg.FromEnd = 0, false // all that it will hold comes after the present end
	source, err := in.open(ctx, cfg)
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	return source, nil
}

var errTopicGone = errors.New("the topic was moved, removed or replaced")

// watchPath returns when ctx ends, or when the path has stopped leading to what is followed.
// A file can still be followed then. A topic cannot, since its next segment is found by the path.
func (in recordInput) watchPath(ctx context.Context, followed *gfs.FileInfo) error {
	for ticks := time.Tick(replacementCheck); ; {
		select {
		case <-ticks:
		case <-ctx.Done():
			return nil
		}
		info, err := in.client.Stat(ctx, in.name)
		// The reader reports any other error that lasts.
		gone := errors.Is(err, fs.ErrNotExist) || err == nil && info.CreationID() != followed.CreationID()
		if gone && recordio.IsTopic(followed) {
			return errTopicGone
		} else if gone {
			in.warn("it was moved, removed or replaced; this goes on following the old file")
			return nil
		}
	}
}

// reportDamage sums up what --salvage has skipped, after done.
func (in recordInput) reportDamage(done string, stats recordio.Stats) {
	if stats.DamagedRanges > 0 || stats.Missing > 0 {
		in.warn(fmt.Sprintf("%s; skipped %s in %s; known to be lost: %s", done,
			plural(stats.DamagedBytes, "byte"), plural(stats.DamagedRanges, "damaged range"), plural(stats.Missing, "record")))
	}
}

// readError gives an error of reading its path and its remedy.
func (in recordInput) readError(err error) error {
	if err != nil && !namesPath(err) {
		err = &fs.PathError{Op: "read", Path: in.name, Err: err}
	}
	return adviseReader(err)
}

// mayBeLocal reports whether the user may have left out file:.
func (in recordInput) mayBeLocal() bool {
	info, err := os.Stat(in.name)
	return err == nil && info.Mode().IsRegular()
}

func (in recordInput) adviseLocal(err error) error {
	if in.mayBeLocal() {
		return fmt.Errorf("%w; the local file is %s%s", err, localPrefix, in.name)
	}
	return err
}

// adviseReader names the flag, if there is one, that gets a reader past err.
func adviseReader(err error) error {
	switch {
	case errors.Is(err, recordio.ErrNotRecords):
		return fmt.Errorf("%w; if it is one whose start is damaged, add --salvage", err)
	case salvageable(err):
		return fmt.Errorf("%w; add --salvage to read on", err)
	case errors.As(err, new(*recordio.ExpiredError)):
		return fmt.Errorf("%w; add --skip-expired to go on from the oldest record that is left", err)
	}
	return err
}

func salvageable(err error) bool {
	return errors.As(err, new(*recordio.DamageError)) || errors.Is(err, recordio.ErrMissing) || errors.Is(err, gfs.ErrCorrupt)
}
