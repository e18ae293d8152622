package chaos

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/gfskit/gfskit/internal/testcluster"
	"github.com/gfskit/gfskit/recordio"
)

var (
	soakTime = flag.Duration("chaos.soak", 0, "how long TestSoak loads a topic; without it, that test is skipped")
	soakKeep = flag.Duration("chaos.keep", time.Minute, "how long the topic of TestSoak keeps records")
	soakGFS  = flag.String("chaos.gfs", "", "the gfs executable for TestSoak (default: build it)")
)

// A farm is a world whose servers are processes on real disks, so that each has a memory of its own to measure.
type farm struct {
	*world
	*testcluster.Cluster
	kills   map[*testcluster.Process]int
	program map[string]bool // the names of its replicas' files
}

// TestSoak shows that a topic which expires can take load for ever.
func TestSoak(t *testing.T) {
	if *soakTime == 0 {
		t.Skip("it needs -chaos.soak")
	}
	if *soakTime < 8**soakKeep {
		t.Fatal("-chaos.soak must be at least 8 times -chaos.keep, for the topic to be full in its first quarter")
	}
	f := newFarm(t, *firstSeed)
	events := f.newTopic("/events", recordio.TopicConfig{Keep: *soakKeep}, 130)
	events.pause = 80 * time.Millisecond
	work, stop := context.WithCancel(t.Context())
	defer stop()
	var clients sync.WaitGroup
	check := events.start(work, &clients)
	f.startPosting(work, events, &clients)
	f.startSearching(work, events, &clients)

	used, random := newUsage(*soakTime), f.random(0)
	for !used.complete() && !t.Failed() {
		f.strikeTwice(random)
		time.Sleep(between(random, 2*time.Second, 8*time.Second))
		f.sample(used)
	}
	stop()
	f.journal.printf("all faults have ended")
	f.awaitClients(&clients)
	check()
	if t.Failed() {
		return
	}
	f.eventually("the expired records have left the disks", f.emptied)
	f.report(events, used)
}

func newFarm(t *testing.T, seed uint64) *farm {
	again := fmt.Sprintf("-run TestSoak -timeout 0 -chaos.seed %d -chaos.soak %v -chaos.keep %v", seed, *soakTime, *soakKeep)
	w := &world{t: t, seed: seed, journal: newJournal(t, seed, again)}
	config := testcluster.Config{
		Binary: *soakGFS, Dir: w.journal.dir, TLS: true, Masters: 3, Chunkservers: 4, Workers: 1,
		MasterFlags: []string{"--dead-after", deadAfter.String()}, WorkerFlags: []string{"--slots", "1"},
	}
	var err error
	if config.Binary == "" {
		config.Binary, err = testcluster.Build(t.Context(), t.TempDir())
		w.must(err)
	}
	cluster, err := testcluster.Start(t.Context(), config)
	w.must(err)
	t.Cleanup(func() { w.must(cluster.Close()) })
	for range 2 {
		_, err := cluster.AddGateway(t.Context())
		w.must(err)
	}
	for _, p := range cluster.Processes() {
		w.journal.printf("%s is %s", p.Name, p.Addr)
	}
	for _, p := range cluster.Masters {
		w.peers = append(w.peers, p.Addr)
	}
	w.credentials.admin = cluster.Admin()
	w.credentials.user, err = cluster.Issue(t.Context(), "alice")
	w.must(err)
	w.admitUser()
	f := &farm{w, cluster, map[*testcluster.Process]int{}, map[string]bool{}}
	f.uploadProgram()
	return f
}

// uploadProgram runs a first job, before there is a topic, and notes the replicas of its executable.
func (f *farm) uploadProgram() {
	f.must(put(f.t.Context(), f.client, sighting{what: "/text", data: []byte("word\n")}))
	_, err := f.run("run", "grep", "word", "gfs:/text")
	f.must(err)
	for _, p := range f.Chunkservers {
		for name := range p.Files() {
			f.program[filepath.Base(name)] = true
		}
	}
}

// storedBytes leaves out the jobs' program, which is large enough to hide a slow growth.
func (f *farm) storedBytes() (total int64) {
	for _, p := range f.Chunkservers {
		for name, size := range p.Files() {
			if !f.program[filepath.Base(name)] {
				total += size
			}
		}
	}
	return total
}

// run runs the command as the ordinary user.
func (f *farm) run(args ...string) ([]byte, error) {
	cmd := f.Command(f.t.Context(), args...)
	cmd.Env = append(cmd.Env, "GFS_CREDENTIALS="+f.credentials.user)
	return testcluster.Output(cmd)
}

func (f *farm) emptied() error {
	if stored := f.storedBytes(); stored > 1<<20 {
		return fmt.Errorf("the chunkservers hold %d bytes", stored)
	}
	return nil
}

func (f *farm) sample(used *usage) {
	used.add("Disks of the chunkservers", f.storedBytes())
	for _, p := range f.Masters {
		var total int64
		for _, size := range p.Files() {
			total += size
		}
		used.add("Disk of "+p.Name, total)
	}
	for _, p := range f.Processes() {
		resident, err := p.Memory()
		if err != nil {
			f.errorf("%s has no memory to measure: %v\n%s", p.Name, err, p.Log())
		}
		used.add("Memory of "+p.Name, resident)
	}
}

func (f *farm) report(events *topic, used *usage) {
	counts := f.journal.counted()
	acknowledged, _ := events.bounds()
	counts["records acknowledged"] = int(acknowledged)
	for p, kills := range f.kills {
		counts["kills of "+p.Name] = kills
	}
	for _, what := range slices.Sorted(maps.Keys(counts)) {
		f.t.Logf("%8d %s", counts[what], what)
	}
	for _, what := range []string{"batches in topics", "posts", "jobs", "producers taken over", "commits of consumers", "producers frozen across expiry"} {
		if counts[what] == 0 {
			f.t.Errorf("there were no %s", what)
		}
	}
	f.t.Logf("the median and the peak in each quarter of %v, in MiB:\n%s", *soakTime, used.table())
	if err := used.level(); err != nil {
		f.t.Error(err)
	}
}
