package submit

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/executable"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
)

// maxInputs keeps a job's description within one message.
const maxInputs = 50_000

// newSubmission leaves req as it is, for another try.
func (c *Client) newSubmission(req Request) *submission {
	req.Spec, req.Outputs = proto.CloneOf(req.Spec), slices.Clone(req.Outputs)
	s := &submission{Request: req, Client: c, id: newID(), began: time.Now(), search: search.New(req.args(), maxInputs)}
	s.search.Prune, s.search.Needless = req.Filter.Prune, req.Filter.Needless
	if req.Tracks() {
		s.search.Limit = checkpoint.MaxFiles
	}
	return s
}

// prepare finds the job's files. Whatever can be refused is refused before anything is written.
func (s *submission) prepare(ctx context.Context) error {
	go executable.Digest() //nolint:errcheck // It overlaps with the cluster's start; create asks again.
	if err := s.search.Local(ctx); err != nil {
		return s.suggestCluster(ctx, err)
	}
	if err := s.checkLocalPaths(); err != nil {
		return err
	}
	s.reportable = true
	if err := s.reach(ctx, s.Request); errors.Is(err, gfs.ErrNoCluster) && s.Spec.GetDetached() {
		return fmt.Errorf("--detach needs a cluster that outlasts this process: %w", err)
	} else if err != nil {
		return err
	}
	if s.listsOutputs() {
		if err := s.fs.CheckTransactions(ctx); err != nil {
			return err
		}
	}
	// The checkpoint comes first. Input that was found before it could lack what a later run has read.
	if err := s.loadCheckpoint(ctx); err != nil {
		return s.main().failure(err)
	}
	if err := s.search.Cluster(ctx, s.fs); err != nil {
		return err
	}
	if err := s.checkClusterOutputs(ctx); err != nil {
		return err
	}
	if s.Spec == nil { // a sequence finds its inputs again for each job
		return s.checkBeforeWriting(ctx)
	}
	if err := s.guardColumns(ctx); err != nil {
		return s.main().failure(err)
	}
	if err := s.chooseInputs(ctx); err != nil || s.idle {
		return err
	}
	return s.checkBeforeWriting(ctx)
}

func (s *submission) chooseInputs(ctx context.Context) error {
	found, err := s.search.Settle(ctx, s.fs)
	if err != nil {
		return err
	}
	if err := s.checkPartitions(found); err != nil {
		return err
	}
	if s.Tracks() {
		err = s.chooseUnread(ctx, found)
	} else {
		s.addWhole(found)
	}
	if err == nil && !s.Tracks() {
		err = s.guardTable(ctx)
	}
	if err != nil {
		return err
	}
	if files := s.countFiles(); files > maxInputs && s.Tracks() {
		return fmt.Errorf("%w that no run has read; first run the job on some of them, with a pattern or --partitions", search.TooMany(maxInputs))
	} else if files > maxInputs {
		return search.TooMany(maxInputs)
	}
	s.warnOnce()
	if s.Overwrite {
		return s.search.CheckNotAllOmitted()
	}
	return nil
}

// checkPartitions refuses an input that the conditions cannot judge, as when a key is misspelt.
func (s *submission) checkPartitions(found []search.Input) error {
	for _, in := range found {
		if in.Join != "" || in.Side != "" || s.holds(in.Name) {
			continue
		}
		if err := s.Filter.Check(in.Name, in.IsTopic()); err != nil {
			return search.PathError("input", in.Name, fault.Errorf(fault.Invalid, "%v", err))
		}
	}
	return nil
}

func (s *submission) addWhole(inputs []search.Input) {
	for _, in := range inputs {
		s.inputs = append(s.inputs, checkpoint.Unread{Input: in})
	}
}

func (s *submission) countFiles() (files int) {
	for _, in := range s.inputs {
		for _, file := range in.Files() {
			if in.Backlog == nil || file.Info.Name() >= in.Backlog.First {
				files++
			}
		}
	}
	return files
}

// warnOnce spares a run that is repeated the same warnings about its input each time.
func (s *submission) warnOnce() {
	var warnings bytes.Buffer
	s.search.Warn(&warnings)
	if text := warnings.String(); text != "" && (!s.Tracks() || text != s.warned) {
		fmt.Fprint(s.Stderr, text)
	}
	s.warned = warnings.String()
}
