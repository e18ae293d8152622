package compact

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// attempts returns two at the one merge that a new table of two parts needs, which run in this process.
func (c *cluster) attempts(dir string) (first, second *merge) {
	c.t.Helper()
	c.put(dir+"/a", "a\n")
	c.put(dir+"/b", "b\n")
	groups, err := newSurvey(c.fs, "gfs:"+dir, Options{TargetBytes: DefaultTargetBytes}).groups(c.t.Context())
	must(c.t, err)
	attempt := func(id string) *merge {
		m := newMerge(c.fs, groups[0], mapreduce.TaskInfo{JobID: "JOB"}, resources{wrote: func(int) {}})
		m.stage = "/stage" + dir + id
		return m
	}
	return attempt("1"), attempt("2")
}

func (c *cluster) append(name, text string) error {
	file, err := c.fs.Open(c.t.Context(), name)
	must(c.t, err)
	defer file.Close()
	_, err = file.Append(c.t.Context(), []byte(text))
	return err
}

// Something happens before each step of a merge in turn.
func testAMergeIsSafeAtEveryStep(t *testing.T, c *cluster) {
	ctx := t.Context()
	events := map[string]func(dir string, other *merge) (want []string){
		"another attempt": func(_ string, other *merge) []string {
			_, err := other.run(ctx)
			must(t, err)
			return []string{"a\nb\n"}
		},
		"a new part": func(dir string, _ *merge) []string {
			c.put(dir+"/z", "z\n")
			return []string{"a\nb\n", "z\n"}
		},
		"a replacement": func(dir string, _ *merge) []string {
			c.put("/next/a", "new\n")
			must(t, c.fs.Replace(ctx, "/next", dir))
			return []string{"new\n"}
		},
		"a removal": func(dir string, _ *merge) []string {
			must(t, c.fs.RemoveAll(ctx, dir))
			return nil
		},
		"an append": func(dir string, _ *merge) []string {
			err := c.append(dir+"/b", "more\n")
			if errors.Is(err, gfs.ErrFinal) {
				return []string{"a\nb\n"}
			}
			must(t, err)
			return []string{"a\n", "b\nmore\n"}
		},
	}
	for name, event := range events {
		for before := range 4 {
			dir := fmt.Sprint("/", name, before)
			m, other := c.attempts(dir)
			var lineage *pb.Lineage
			steps := []func() error{
				func() error { return m.findSources(ctx) },
				func() (err error) { lineage, err = m.write(ctx); return err },
				func() error { return m.freeze(ctx) },
				func() error { return m.swap(ctx, lineage) },
			}
			var want []string
			var err error
			for i := 0; i < len(steps) && err == nil && (i == 0 || m.hasWork()); i++ {
				if i == before {
					want = event(dir, other)
				}
				err = steps[i]()
			}
			if want == nil {
				if _, err := c.fs.Stat(ctx, dir); !errors.Is(err, fs.ErrNotExist) {
					t.Errorf("%s came back: %v", dir, err)
				}
			} else if got := c.contents(dir); !slices.Equal(got, want) {
				t.Errorf("%s has %q, want %q; the merge ended with %v", dir, got, want, err)
			}
		}
	}
}

func testASecondAttemptReportsTheFirst(t *testing.T, c *cluster) {
	first, second := c.attempts("/table")
	want, err := first.run(t.Context())
	must(t, err)
	got, err := second.run(t.Context())
	must(t, err)
	if got.Part == "" || got.Part != want.Part || len(got.Sources) != 2 {
		t.Errorf("the attempts report %+v and %+v", want, got)
	}
}

// A job reads a file while its writer still holds a lease. That the lease ends is no change.
func testAPartThatWasAppendedTo(t *testing.T, c *cluster) {
	c.put("/table/a", "a\n")
	c.put("/table/b", "b\n")
	must(t, c.append("/table/a", "more\n"))
	c.follow("/table", "/out")
	c.put("/table/c", "c\n")
	if report := c.compact("/table", Options{}); report.Removed != 3 {
		t.Errorf("%d parts were merged, and these were left: %v", report.Removed, report.Left)
	}
	c.follow("/table", "/out")
	if got := c.words("/out"); !slices.Equal(got, []string{"a", "b", "c", "more"}) {
		t.Errorf("the reader has %v", got)
	}
}

func testBesideJobsAndAnotherCompaction(t *testing.T, c *cluster) {
	var compactions sync.WaitGroup
	compact := func() {
		if _, err := Run(t.Context(), "gfs:/table", Options{Cluster: c.config}); err != nil {
			t.Error(err)
		}
	}
	write := func(words string, opts mapreduce.Options) {
		opts.Output, opts.Stdin = "gfs:/table", strings.NewReader(strings.ReplaceAll(words, " ", "\n"))
		must(t, c.run(copyByInitial, "-", opts))
	}
	write("a0 b0", mapreduce.Options{})
	want := []string{"a0"}
	for i := 1; i <= 3; i++ {
		write(fmt.Sprintf("a%d b%d", i, i), mapreduce.Options{Append: true})
		compactions.Go(compact)
		compactions.Go(compact)
		write("bnew", mapreduce.Options{ReplacePartitions: true})
		write(fmt.Sprintf("a%dx", i), mapreduce.Options{Append: true})
		compactions.Wait()
		want = append(want, fmt.Sprint("a", i), fmt.Sprintf("a%dx", i))
		if a, b := c.words("/table/initial=a"), c.words("/table/initial=b"); !slices.Equal(a, want) || !slices.Equal(b, []string{"bnew"}) {
			t.Fatalf("the partitions have %v and %v", a, b)
		}
	}
}
