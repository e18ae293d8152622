package mapreduce_test

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

type lineJob = mapreduce.Job[string, string, string, string]

// grouping reads lines of "key value", and lists each key's values.
func grouping(change func(*lineJob)) *lineJob {
	job := &lineJob{
		Input: mapreduce.ReadRawLines(),
		Map: func(_ *mapreduce.Task, line string, emit func(string, string)) error {
			key, value, _ := strings.Cut(line, " ")
			emit(key, value)
			return nil
		},
		Reduce: func(_ *mapreduce.Task, key string, values iter.Seq[string], emit func(string)) error {
			emit(key + " " + strings.Join(slices.Collect(values), ","))
			return nil
		},
		Output: mapreduce.WriteLines(),
	}
	change(job)
	return job
}

func TestSortedValuesOfAKeyStayInOnePartition(t *testing.T) {
	values := numbered(1500)
	var lines, want []string
	for _, key := range []string{"", "\x00", "\x00\x00", "\x00\x01", "a", "a\x00", "ab", strings.Repeat("z", 300)} {
		for _, value := range values {
			lines = append(lines, key+" "+value)
		}
		want = append(want, key+" "+strings.Join(values, ","))
	}
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
	job := grouping(func(j *lineJob) { j.SortValues, j.Ordered = true, true })
	got := try(t, job, mrtest.Options{Inputs: mrtest.Files{"in": text(lines)}, SplitBytes: 1 << 20, Reducers: 5})
	if used := len(slices.DeleteFunc(got.Parts, func(part string) bool { return part == "" })); got.Output != text(want) || used < 3 {
		t.Errorf("%d lines in %d parts, which are not the %d wanted", strings.Count(got.Output, "\n"), used, len(want))
	}
}

func TestPartition(t *testing.T) {
	job := grouping(func(j *lineJob) { j.Partition = func(key string, _ int) int { return len(key) } })
	opts := mrtest.Options{Inputs: mrtest.Files{"in": "bb 1\nb 2\na 3\n"}, Reducers: 3}
	if got := try(t, job, opts); !slices.Equal(got.Parts, []string{"", "a 3\nb 2\n", "bb 1\n"}) {
		t.Errorf("the parts are %q", got.Parts)
	}
	opts.Reducers = 2
	_, err := mrtest.Run(t.Context(), job, opts)
	expectError(t, err, "in, at byte 0: Partition returned 2 for the key bb; it must be from 0 to 1")
}

func TestEachTaskIsSetUpAndCleanedUp(t *testing.T) {
	job := grouping(func(j *lineJob) {
		j.MapSetup = func(t *mapreduce.Task, emit func(string, string)) error {
			emit("k", fmt.Sprintf("(%d/%d", t.Info().Index, t.Info().Tasks))
			return nil
		}
		j.MapCleanup = func(t *mapreduce.Task, emit func(string, string)) error {
			emit("k", fmt.Sprint(t.Info().Partitions, ")"))
			return nil
		}
		j.ReduceSetup = func(t *mapreduce.Task, emit func(string)) error { return pass(t, "first", emit) }
		j.ReduceCleanup = func(t *mapreduce.Task, emit func(string)) error { return pass(t, "last", emit) }
		j.Partition = func(string, int) int { return 0 }
	})
	// A map-only job can follow in the reduce tasks.
	then := &mapreduce.MapJob[string, string]{
		Input: mapreduce.ResultOf(job), Map: pass[string], Output: mapreduce.WriteLines(),
		MapCleanup: func(t *mapreduce.Task, emit func(string)) error { return pass(t, "end", emit) },
	}
	got := try(t, then, mrtest.Options{Inputs: mrtest.Files{"a": "k a", "b": "k b"}, Reducers: 2})
	if !slices.Equal(got.Parts, []string{"first\nk (0/2,a,2),(1/2,b,2)\nlast\nend\n", "first\nlast\nend\n"}) {
		t.Errorf("the parts are %q", got.Parts)
	}
}

func TestValuesKeptPastTheirReduceAreAnError(t *testing.T) {
	for name, keep := range map[string]func(iter.Seq[string]) (use func() []string){
		"whole": func(values iter.Seq[string]) func() []string {
			return func() []string { return slices.Collect(values) }
		},
		"half pulled": func(values iter.Seq[string]) func() []string {
			next, stop := iter.Pull(values)
			next()
			return func() []string {
				defer stop()
				if value, ok := next(); ok {
					return []string{value}
				}
				return nil
			}
		},
	} {
		var use func() []string
		var late []string
		job := grouping(func(j *lineJob) {
			j.Reduce = func(_ *mapreduce.Task, _ string, values iter.Seq[string], _ func(string)) error {
				if use == nil {
					use = keep(values)
				} else {
					late = use()
				}
				return nil
			}
		})
		_, err := mrtest.Run(t.Context(), job, file("a 1\na 2\nb 3\nb 4\n"))
		if expectError(t, err, "after its Reduce had returned"); late != nil {
			t.Errorf("%s: got the values %q", name, late)
		}
	}
}

func TestMapKnowsTheRecordsID(t *testing.T) {
	job := &mapreduce.MapJob[string, string]{
		Input: mapreduce.ReadLines(), Output: mapreduce.WriteLines(),
		Map: func(t *mapreduce.Task, line string, emit func(string)) error {
			return pass(t, fmt.Sprint(t.Position().ID, " ", line), emit)
		},
	}
	blocks := encode(t, 1, "a", "b")
	got := try(t, job, mrtest.Options{Inputs: mrtest.Files{"in": blocks[0] + blocks[1] + blocks[0]}, SplitBytes: 50})
	if want := text(decode(t, blocks[0]+blocks[1], "%v %s")); got.Output != want {
		t.Errorf("got %q, want %q", got.Output, want)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	plain := grouping(func(*lineJob) {})
	join := mapreduce.JoinWith("users", plain.Input, plain.Map)
	sequence := mapreduce.Sequence(func(d *mapreduce.Driver, opts mapreduce.Options) error {
		_, err := d.Run(plain, opts)
		return err
	})
	for want, program := range map[string]mapreduce.Program{
		"both SortValues and Combine": grouping(func(j *lineJob) { j.SortValues, j.Combine = true, func(a, _ string) string { return a } }),
		"both Ordered and Partition":  grouping(func(j *lineJob) { j.Ordered, j.Partition = true, func(string, int) int { return 0 } }),
		"--join users=PATH":           grouping(func(j *lineJob) { j.Joins = append(j.Joins, join) }),
		"a name of its own":           grouping(func(j *lineJob) { j.Joins = append(j.Joins, join, join) }),
		"cannot have Joins":           grouping(func(j *lineJob) { j.Joins, j.Input = append(j.Joins, join), mapreduce.ResultOf(plain) }),
		"needs an Output":             grouping(func(j *lineJob) { j.Output = nil }),
		"--side-file stop=PATH": grouping(func(j *lineJob) {
			j.MapSetup = func(t *mapreduce.Task, _ func(string, string)) error {
				_, err := t.SideFile("stop")
				return err
			}
		}),
		"needs an Input and a Map":       &mapreduce.MapJob[string, string]{},
		"passed to mapreduce.Sequence":   sequence,
		"cannot take the place of a job": mapreduce.WithParams("p", new(int), func(int) mapreduce.Program { return sequence }),
	} {
		_, err := mrtest.Run(t.Context(), program, file("a"))
		expectError(t, err, want)
	}
	for want, opts := range map[string]mapreduce.Options{
		`no join named "typo"`:    {Joins: map[string][]string{"typo": {"in"}}},
		`cannot be named "a/b"`:   {SideFiles: map[string]string{"a/b": "in"}},
		`unknown compression "x"`: {Compression: "x"},
	} {
		opts.Inputs = []string{"in"}
		_, err := mapreduce.Run(t.Context(), sortLines, opts)
		expectError(t, err, want)
	}
}

func TestJoinOnACluster(t *testing.T) {
	c := startCluster(t)
	c.put("/orders", "2 tea\n1 jam\n2 bun\n")
	c.put("/users/a", "1,Ann\n")
	c.put("/users/b", "2,Bob\n")
	got := c.run(purchases, mapreduce.Options{Inputs: []string{"gfs:/orders"}, Joins: map[string][]string{"users": {"gfs:/users"}}})
	if got.err != nil || got.stdout != "Ann bought jam\nBob bought bun\nBob bought tea\n" {
		t.Errorf("got %+v", got)
	}
	got = c.run(purchases, mapreduce.Options{Inputs: []string{"gfs:/orders"}, Joins: map[string][]string{"users": {"gfs:/users", t.TempDir()}}})
	if got.err != nil || strings.Count(got.stderr, `it is empty, so it gives the join nothing`) != 1 {
		t.Errorf("got %+v", got)
	}
	expectError(t, c.run(purchases, mapreduce.Options{Inputs: []string{"gfs:/orders"}, Joins: map[string][]string{"user": {"gfs:/users"}}}).err, `no join named "user"; it has users`)
	opts := mapreduce.Options{Inputs: []string{"gfs:/orders"}, Joins: map[string][]string{"users": {"gfs:/users"}}, Output: "gfs:/users", Overwrite: true}
	expectError(t, c.run(purchases, opts).err, "the job reads it")
	opts.Output, opts.SideFiles = "", map[string]string{"names": "gfs:/users"}
	expectError(t, c.run(purchases, opts).err, "side file gfs:/users: it must be one file, not 2")
}
