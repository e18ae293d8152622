package compact

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"path"
	"slices"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
)

const (
	parallelLooks = 16
	// lookedAtBytes bounds the parts that are looked at together. Half of a part can be its footer, which takes 15 times that in memory.
	lookedAtBytes = 16 << 20
)

// A part is a small file of the table.
type part struct {
	info                             *gfs.FileInfo
	bytes, lineageBytes, footerBytes int64
	shape                            *shape // nil until it has been looked at
}

func newPart(info *gfs.FileInfo) *part { return &part{info: info, bytes: info.Size()} }

// A survey knows the parts that a compaction may still merge. Those that arrive
// after its start are not among them, or a busy table would keep it going for ever.
type survey struct {
	client *gfs.Client
	table  string
	opts   Options

	dirs map[string]map[string]*part // by path; nil until the table has been listed
	left map[string]string
}

func newSurvey(client *gfs.Client, table string, opts Options) *survey {
	return &survey{client: client, table: table, opts: opts, left: map[string]string{}}
}

// list finds the files that a job would read.
func (s *survey) list(ctx context.Context) error {
	if err := checkTable(ctx, s.client, s.table); err != nil {
		return err
	}
	files, dirs, err := s.listFiles(ctx)
	if err != nil {
		return err
	}
	copies := map[uint64]int{}
	for _, file := range files {
		copies[file.Stored().CreationID()]++
	}
	s.dirs = map[string]map[string]*part{}
	for _, file := range files {
		p, noted := newPart(file.Stored()), s.notedReason(file.Stored())
		switch dir := dirs[path.Dir(p.info.Path())]; {
		case file.IsTopic():
			s.left[p.info.Path()] = "it is a topic"
		case !p.isSmall(s.opts.TargetBytes):
		case dir.Attributes()[gfs.OpenFileAttribute] != "":
			s.left[dir.Path()] = "it is a series, whose files are known by their numbers"
		case copies[p.info.CreationID()] > 1:
			s.left[p.info.Path()] = "the table also has a snapshot of it, and a lineage could not tell the two apart"
		case hasOwnAttributes(p.info):
			s.left[p.info.Path()] = "it has attributes, which a merged part would lack"
		case bucketed.MatchString(p.info.Name()):
			s.left[p.info.Path()] = "its name has its bucket, without which Spark refuses a bucketed table"
		case noted != "":
			s.left[p.info.Path()] = noted
		default:
			s.add(p)
		}
	}
	return s.dropForeign(ctx)
}

// listFiles tries again if a commit takes files away while they are listed.
func (s *survey) listFiles(ctx context.Context) (files []search.Input, dirs map[string]*gfs.FileInfo, _ error) {
	const tries = 10
	filter, err := hive.ParseFilter(s.opts.Partitions)
	if err != nil {
		return nil, nil, err
	}
	for range tries {
		found := search.New([]search.Arg{{Path: s.table}}, checkpoint.MaxFiles)
		found.Prune = filter.Prune
		err = found.Cluster(ctx, s.client)
		files, dirs = found.Found(), found.Directories()
		if !errors.Is(err, gfs.ErrChanged) && !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	for i := 0; i < len(files) && err == nil; i++ {
		err = filter.Check(files[i].Name, files[i].IsTopic())
	}
	return files, dirs, err
}

func (s *survey) add(p *part) {
	dir := path.Dir(p.info.Path())
	if s.dirs[dir] == nil {
		s.dirs[dir] = map[string]*part{}
	}
	s.dirs[dir][p.info.Path()] = p
}

// dropForeign leaves out the directories whose parts are somebody else's to arrange.
func (s *survey) dropForeign(ctx context.Context) error {
	judged := map[string]bool{}
	for dir, parts := range s.dirs {
		if len(parts) < 2 {
			delete(s.dirs, dir)
			continue
		}
		root := rootOf(dir)
		if !judged[root] {
			reason, err := whyForeign(ctx, s.client, root)
			if err != nil {
				return err
			}
			judged[root] = true
			if reason != "" {
				s.left[root] = reason
			}
		}
		if s.left[root] != "" {
			delete(s.dirs, dir)
		}
	}
	return nil
}

// groups returns what the next round is to merge.
func (s *survey) groups(ctx context.Context) (groups []group, _ error) {
	if s.dirs == nil {
		if err := s.list(ctx); err != nil {
			return nil, err
		}
	}
	if err := s.look(ctx); err != nil {
		return nil, err
	}
	for _, dir := range slices.Sorted(maps.Keys(s.dirs)) {
		var parts []*part
		for _, name := range slices.Sorted(maps.Keys(s.dirs[dir])) {
			parts = append(parts, s.dirs[dir][name])
		}
		for _, class := range s.classify(parts) {
			for _, run := range choose(class.parts, s.opts.TargetBytes) {
				if g := newGroup(len(groups), class.recipe, run); len(g.Empty) < len(run) {
					groups = append(groups, g)
				}
			}
		}
	}
	return groups, nil
}

// look finds the shapes that are not known yet. It reads only the start and the footer of a part.
func (s *survey) look(ctx context.Context) error {
	var unknown []*part
	for _, parts := range s.dirs {
		for _, p := range parts {
			if p.shape == nil && len(parts) > 1 {
				unknown = append(unknown, p)
			}
		}
	}
	looks, ctx := errgroup.WithContext(ctx)
	looks.SetLimit(parallelLooks)
	faults := make([]error, len(unknown))
	room := semaphore.NewWeighted(lookedAtBytes)
	for i, p := range unknown {
		looks.Go(func() error {
			bytes := min(p.bytes, lookedAtBytes)
			if err := room.Acquire(ctx, bytes); err != nil {
				return err
			}
			defer room.Release(bytes)
			faults[i] = p.look(ctx, s.client, s.opts)
			if isLasting(faults[i]) || errors.Is(faults[i], fs.ErrNotExist) {
				return nil
			}
			return faults[i]
		})
	}
	if err := looks.Wait(); err != nil {
		return err
	}
	for i, p := range unknown {
		if isLasting(faults[i]) {
			s.leave(p.info.Path(), search.Cause(faults[i]).Error())
		} else if faults[i] != nil || !p.isSmall(s.opts.TargetBytes) {
			s.forget(p.info.Path())
		}
	}
	return nil
}

func (p *part) look(ctx context.Context, client *gfs.Client, opts Options) (err error) {
	if layout.IsMerged(p.info) {
		lineage, err := client.Stat(ctx, layout.Lineage(p.info.Path()))
		if err != nil {
			return explainLineage(ctx, client, p.info, err)
		}
		p.lineageBytes = lineage.Size()
	}
	file, err := openPart(ctx, client, p.info)
	if err != nil {
		return err
	}
	defer file.close()
	p.shape, err = shapeOf(file, opts)
	p.footerBytes = p.shape.footerBytes
	return err
}

func (s *survey) forget(name string) { delete(s.dirs[path.Dir(name)], name) }

func (s *survey) leave(name, reason string) {
	s.forget(name)
	s.left[name] = reason
}

// learn takes a round's outcomes. Of a group that lost a race, no part is tried again.
func (s *survey) learn(ctx context.Context, groups []group, outcomes []outcome) error {
	for _, o := range outcomes {
		for name, reason := range o.Left {
			s.leave(name, reason)
		}
		for _, source := range groups[o.Group].Sources {
			if slices.Contains(o.Unfit, source.Path) {
				s.noteUnfit(ctx, source, o.Left[source.Path])
			}
		}
		if o.Part == "" && len(o.Left) > 0 { // the rest of its group may fit in another
			continue
		}
		for _, source := range groups[o.Group].Sources {
			s.forget(source.Path)
		}
		if o.Part == "" {
			continue
		}
		info, err := s.client.Stat(ctx, o.Part)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return err
		}
		if merged := newPart(info); merged.isSmall(s.opts.TargetBytes) {
			s.add(merged)
		}
	}
	return nil
}

func (s *survey) leftAlone() map[string]string {
	left := map[string]string{}
	for name, reason := range s.left {
		left[search.Scheme+name] = reason
	}
	return left
}
