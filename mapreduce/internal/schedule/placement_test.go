package schedule

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/bucket"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func TestMapsRunWhereTheirInputIs(t *testing.T) {
	const hosts, maps = 6, 120
	random := rand.New(rand.NewPCG(1, 2))
	splits := make([]Split, maps)
	for i := range splits {
		for _, host := range random.Perm(hosts)[:3] {
			splits[i].Hosts = append(splits[i].Hosts, fmt.Sprint("h", host))
		}
	}
	r := newRig(t, hosts, 2)
	job := r.submit("j", splits, 1)
	for ended := false; !ended; ended, _ = job.Ended() {
		r.wait(3)
		running := r.Assigned(r.alive[random.IntN(hosts)])
		for _, a := range running {
			r.succeed(1, a)
		}
	}
	if local := job.Totals().NodeLocal; local < maps*95/100 {
		t.Errorf("%d of %d maps were node-local", local, maps)
	}
}

func TestDistantWorkerWaitsOnceAndPrefersItsRack(t *testing.T) {
	r := newRig(t, 2, 1)
	r.alive[1].Rack = "near"
	splits := slices.Repeat([]Split{{Hosts: []string{"h0"}}}, 5)
	splits[4].Racks = []string{"near"}
	job := r.submit("j", splits, 1)
	r.wait(testConfig.LocalityTicks - 1)
	r.expect(0)
	r.wait(1)
	r.succeed(1, r.expect(0, 0)...)
	r.expect(0, 0)
	if totals := job.Totals(); totals.NodeLocal != 1 || totals.RackLocal != 1 {
		t.Errorf("got %v, want one map local to its node and one to its rack", totals)
	}
}

func TestNobodyWaitsForInputThatNoWorkerHolds(t *testing.T) {
	r := newRig(t, 2, 1)
	r.submit("j", slices.Repeat([]Split{{Hosts: []string{"elsewhere"}}}, 5), 1)
	r.expect(0, 0)
}

func TestSplitsCoverEachByteOnceFromItsHosts(t *testing.T) {
	const chunkSize = 16 << 20
	rapid.Check(t, func(t *rapid.T) {
		files := make([]File, rapid.IntRange(0, 8).Draw(t, "files"))
		hostOf := map[*pb.InputFile]string{}
		for i := range files {
			files[i].Input = &pb.InputFile{}
			hostOf[files[i].Input] = rapid.SampledFrom([]string{"a", "b"}).Draw(t, "host")
			for _, length := range rapid.SliceOfN(rapid.Int64Range(0, chunkSize), 0, 3).Draw(t, "chunks") {
				files[i].Chunks = append(files[i].Chunks, gfs.Chunk{Length: length, Replicas: []gfs.Replica{{Host: hostOf[files[i].Input]}}})
			}
		}
		covered := map[*pb.InputFile]int64{}
		for _, split := range Splits(files, chunkSize, rapid.IntRange(1, 20).Draw(t, "slots")) {
			for _, s := range split.Segments {
				if s.Offset != covered[s.File] || s.Length <= 0 || !slices.Equal(split.Hosts, []string{hostOf[s.File]}) {
					t.Fatalf("segment %v on %v follows %d bytes on %s", s, split.Hosts, covered[s.File], hostOf[s.File])
				}
				covered[s.File] += s.Length
			}
		}
		for i, file := range files {
			if covered[file.Input] != Size(files[i:i+1]) {
				t.Fatalf("%d bytes of %v are covered", covered[file.Input], file.Chunks)
			}
		}
	})
}

func TestSplitCounts(t *testing.T) {
	const chunkSize = 64 << 20
	file := func(lengths ...int64) File {
		var f File
		for _, length := range lengths {
			f.Chunks = append(f.Chunks, gfs.Chunk{Length: length, Replicas: []gfs.Replica{{Host: "h"}}})
		}
		return f
	}
	for name, c := range map[string]struct {
		files       []File
		slots, want int
	}{
		"one for each chunk":  {[]File{file(chunkSize, chunkSize, chunkSize)}, 2, 3},
		"more for idle slots": {[]File{file(chunkSize)}, 8, 8},
		"no tiny ones":        {[]File{file(1 << 20)}, 8, 1},
		"small files packed":  {slices.Repeat([]File{file(100)}, 10_000), 2, 10},
		"a topic's segments":  {[]File{file(slices.Repeat([]int64{100}, 10_000)...)}, 2, 10},
	} {
		if got := len(Splits(c.files, chunkSize, c.slots)); got != c.want {
			t.Errorf("%s: %d splits, want %d", name, got, c.want)
		}
	}
}

func TestOrderedBoundsFollowTheBytes(t *testing.T) {
	shuffle := &pb.Shuffle{Partitions: 2, Ordered: true}
	key := func(s string) []byte { return bucket.AppendKey(nil, 0, []byte(s)) }
	producer := func(size int64, samples ...[]byte) *task {
		return &task{result: &pb.AttemptResult{Run: &pb.RunSummary{Bytes: size, Samples: samples}}}
	}
	got := bounds(shuffle, []*task{producer(40, key("a"), key("b"), key("c"), key("d")), producer(400, key("x"), key("y"))})
	if want := [][]byte{nil, key("y"), nil}; !slices.EqualFunc(got, want, bytes.Equal) {
		t.Errorf("got %q, want %q", got, want)
	}
}
