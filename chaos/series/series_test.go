package series

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
)

var (
	firstSeed = flag.Uint64("series.seed", 1, "the first seed")
	seeds     = flag.Uint64("series.seeds", uint64(len(formats)), "how many seeds to try")
	steps     = flag.Int("series.steps", 5, "how often each seed changes its input and runs its jobs")
)

// formats are those of the upstream table. A cluster serves a series with each at once.
var formats = []string{"jsonl", "parquet", "csv", "gzip"}

// fullRun is the directory of the outputs of a run over all the input.
const fullRun = "/full"

// A series is one seed's input, jobs and model. Its paths lie below root.
type series struct {
	*cluster
	t      *testing.T
	ctx    context.Context
	root   string
	random *rand.Rand
	count  func(what string)
	log    []string

	shape        shape
	subjects     []*subject
	changes      deck[change]
	disturbances deck[disturbance]

	// arrivals has the events in the order in which they joined the input. Those of one did so at one instant.
	arrivals    [][]event
	produced    []event            // into the topic
	tabled      []event            // in the upstream table
	files       map[string][]event // by path
	topicCopied bool
	lastID      int64
}

// A subject is a job under test. A cut is a number of arrivals, and stands for the input when it had so many.
type subject struct {
	program    mapreduce.Program
	dir        string // of its outputs
	sides      []string
	growing    []string // the outputs that its runs add to
	cumulative bool
	reducers   int // if it is cumulative
	want       func([]event) contents

	reached int           // the cut that its outputs were last seen at
	cuts    []int         // those that any run may have read up to
	takes   time.Duration // as the last undisturbed run did
}

func TestAnySeriesOfRunsEqualsOneFullRun(t *testing.T) {
	var mu sync.Mutex
	counts := map[string]int{}
	count := func(what string) {
		mu.Lock()
		defer mu.Unlock()
		counts[what]++
	}
	for first, end := *firstSeed, *firstSeed+*seeds; first < end; first += uint64(len(formats)) {
		t.Run(fmt.Sprint("from=", first), func(t *testing.T) {
			c := startCluster(t)
			var all sync.WaitGroup
			defer all.Wait()
			for seed := first; seed < min(first+uint64(len(formats)), end); seed++ {
				all.Go(func() { t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { newSeries(t, c, seed, count).play() }) })
			}
		})
	}
	for _, what := range slices.Sorted(maps.Keys(counts)) {
		t.Logf("%8d %s", counts[what], what)
	}
}

func newSeries(t *testing.T, c *cluster, seed uint64, count func(string)) *series {
	random := rand.New(rand.NewPCG(seed, 0))
	s := &series{
		cluster: c, t: t, ctx: t.Context(), root: fmt.Sprint("/", seed), random: random, count: count, files: map[string][]event{},
		changes: deck[change]{all: changes}, disturbances: deck[disturbance]{all: disturbances},
		shape: shape{
			Format: formats[seed%uint64(len(formats))], Shuffled: random.IntN(2) == 0, Ordered: random.IntN(2) == 0,
			Poison: filepath.Join(t.TempDir(), "poison-"),
		},
	}
	s.subjects = []*subject{
		{program: sift(&s.shape), dir: "/sift", want: wantOfSift, sides: []string{"flagged"}, growing: []string{"main", "flagged", "bad"}},
		{
			program: tally(&s.shape), dir: "/tally", want: wantOfTally, sides: []string{"flagged", "heavy"}, growing: []string{"flagged", "bad"},
			cumulative: true, reducers: random.IntN(4),
		},
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("with %+v:\n%s\nto try again: go test ./chaos/series -series.seed %d -series.seeds 1 -series.steps %d",
				s.shape, strings.Join(s.log, "\n"), seed, *steps)
		}
	})
	return s
}

func (s *series) play() {
	s.createInput()
	for _, j := range s.subjects {
		s.must(s.fs.MkdirAll(s.ctx, s.root+j.dir))
		j.cuts, j.takes = []int{0}, 100*time.Millisecond
	}
	for range *steps {
		for range s.random.IntN(5) {
			s.change()
		}
		for _, j := range s.subjects {
			s.step(j, s.disturbances.draw(s.random))
		}
	}
	for _, j := range s.subjects {
		s.step(j, disturbances[0])
		s.checkFullRun(j)
	}
}

func (s *series) change() {
	c := s.changes.draw(s.random)
	s.logf("%s, after arrival %d", c.name, len(s.arrivals))
	c.make(s)
	s.count("change: " + c.name)
}

// step runs a job, and checks that its outputs are then all at one cut that a run could have made.
func (s *series) step(j *subject, d disturbance) {
	s.logf("%s runs from %d to %d; disturbed by: %s", j.dir, j.reached, len(s.arrivals), d.name)
	s.count("disturbance: " + d.name)
	before, least, mayCommit := len(s.arrivals), j.reached, false
	for _, r := range d.inflict(s, j) {
		<-r.done
		if r.err == nil {
			s.checkCost(j, r.report)
			least, mayCommit = before, true
			if r.report.Job != "" {
				j.takes = min(r.took, 2*j.takes)
			}
			continue
		}
		if d.excuse == "" || !strings.Contains(r.err.Error(), d.excuse) {
			s.t.Fatalf("%s fails: %v", j.dir, r.err)
		}
		s.logf("  it fails: %v", r.err)
		s.count("runs that were cut short")
		mayCommit = d.excuse != killed
	}
	for cut := before; cut <= len(s.arrivals) && mayCommit; cut++ {
		j.cuts = append(j.cuts, cut)
	}

	got := s.read(j.dir)
	j.cuts = slices.DeleteFunc(j.cuts, func(cut int) bool { return cut < least })
	i := slices.IndexFunc(j.cuts, func(cut int) bool { return slices.Equal(got, s.wantAt(j, cut)) })
	if i < 0 {
		s.t.Fatalf("the outputs of %s are at none of the cuts %v; for %d, %s", j.dir, j.cuts, least, got.differs(s.wantAt(j, least)))
	}
	j.reached = j.cuts[i]
}

func (s *series) wantAt(j *subject, cut int) contents {
	return j.want(slices.Concat(s.arrivals[:cut]...))
}

// checkCost fails if a run has read again what an earlier one had, or has run a job for nothing.
func (s *series) checkCost(j *subject, report *mapreduce.Report) {
	unread := len(slices.Concat(s.arrivals[j.reached:]...))
	if read := report.Counters["events"]; read > int64(unread) || unread == 0 && report.Job != "" {
		s.t.Fatalf("%s has run the job %q over %d events, but %d are new", j.dir, report.Job, read, unread)
	}
}

// checkFullRun holds the engine's own run over all the input against the model, which the series has matched.
func (s *series) checkFullRun(j *subject) {
	_, err := mapreduce.Run(s.ctx, j.program, s.optionsOf(j, fullRun))
	s.must(err)
	if got, want := s.read(fullRun), s.wantAt(j, len(s.arrivals)); !slices.Equal(got, want) {
		s.t.Fatalf("in a full run of %s, %s", j.dir, got.differs(want))
	}
	s.must(s.fs.Purge(s.ctx, s.root+fullRun))
}

func (s *series) options(input, output string) mapreduce.Options {
	return mapreduce.Options{Inputs: []string{"gfs:" + s.root + input}, Output: "gfs:" + s.root + output, Cluster: s.config, Stderr: io.Discard}
}

func (s *series) optionsOf(j *subject, dir string) mapreduce.Options {
	opts := s.options(inputDir+pick(s.random, []string{"", "/*"}), dir+"/main")
	opts.BadRecords, opts.SideOutputs = "gfs:"+s.root+dir+"/bad", map[string]string{}
	for _, name := range j.sides {
		opts.SideOutputs[name] = "gfs:" + s.root + dir + "/" + name
	}
	if j.cumulative || s.shape.Shuffled {
		opts.Reducers = s.random.IntN(4)
	}
	return opts
}

func (s *series) exists(name string) bool {
	_, err := s.fs.Stat(s.ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return false
	}
	s.must(err)
	return true
}

func (s *series) must(err error) {
	s.t.Helper()
	must(s.t, err)
}

// logf adds to what is shown if the seed fails.
func (s *series) logf(format string, args ...any) {
	s.log = append(s.log, time.Now().Format("15:04:05.000 ")+fmt.Sprintf(format, args...))
}

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }

// A deck gives each of its cards a turn before any has a second, so that even a short series meets most.
type deck[T any] struct{ all, left []T }

func (d *deck[T]) draw(random *rand.Rand) T {
	if len(d.left) == 0 {
		d.left = slices.Clone(d.all)
	}
	i := random.IntN(len(d.left))
	card := d.left[i]
	d.left = slices.Delete(d.left, i, i+1)
	return card
}
