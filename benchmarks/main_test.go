package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
)

func TestMain(m *testing.M) {
	serveAsPeer()
	m.Run()
}

// Rows this small spend most of their time waiting for timers and disks, so several labs work at once.
// They are not parallel tests, of which only one for each CPU would run.
func TestEveryRowRunsAtATinySize(t *testing.T) {
	binary, err := testcluster.Build(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	var labs errgroup.Group
	labs.SetLimit(3)
	for names := range slices.Chunk(rowNames(), 3) {
		labs.Go(func() error {
			t.Run(strings.Join(names, ","), func(t *testing.T) { runAtATinySize(t, binary, names) })
			return nil
		})
	}
	_ = labs.Wait() // the subtests have reported
}

func runAtATinySize(t *testing.T, binary string, names []string) {
	opts := options{
		rows: names, peers: []string{"sort"}, size: bytesize.MiB, files: 1000, replicas: 30, partitions: 1, runs: 1,
		binary: binary, dir: t.TempDir(), text: "main.go", out: t.TempDir(),
	}
	var table strings.Builder
	if err := run(t.Context(), opts, &table, t.Output()); err != nil {
		t.Fatal(err)
	}
	for _, name := range names {
		if !strings.Contains(table.String(), "\n| "+name+" |") {
			t.Errorf("no row %s in:\n%s", name, &table)
		}
		if page, err := os.ReadFile(filepath.Join(opts.out, name+".md")); !strings.Contains(string(page), "\n| "+name+" |") || strings.Contains(string(page), "the target") {
			t.Errorf("the page of %s lacks its row, or gives a target: %v\n%s", name, err, page)
		}
	}
	if left, err := os.ReadDir(opts.dir); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func TestContestantsTakeTurnsAndAWrongOutputEndsTheRow(t *testing.T) {
	var order []string
	errWrong := errors.New("wrong output")
	named := func(name string) contestant {
		return contestant{
			name: name,
			run:  func(context.Context) error { order = append(order, name); return nil },
			check: func(context.Context) error {
				if len(order) == 5 {
					return errWrong
				}
				return nil
			},
		}
	}
	l := &lab{options: options{runs: 5}, log: io.Discard, root: t.TempDir()}
	_, err := l.measure(t.Context(), row{prepare: func(context.Context, *lab) (*contest, error) {
		return &contest{gfs: named("a"), rivals: []contestant{named("b")}}, nil
	}})
	if !errors.Is(err, errWrong) || !slices.Equal(order, []string{"a", "b", "b", "a", "a"}) {
		t.Errorf("ran %v, with error %v", order, err)
	}
}

func TestRatiosAreTakenWithinEachRound(t *testing.T) {
	var out strings.Builder
	rivals := []contestant{{name: "gone", absent: errors.New("why")}, {name: "fast", minRatio: 0.6}, {name: "slow", minRatio: 2}}
	table{Writer: &out, judges: true}.printResult(row{name: "work"}, &result{
		contest: &contest{gfs: contestant{name: "ours"}, rivals: rivals, bytes: 8e6},
		seconds: [][]float64{{1, 2, 8}, nil, {0.5, 4, 2}, {2, 4, 16}},
	})
	want := "| work | ours | 2.000 (1.000–8.000) | 4 MB/s |  |  |\n" +
		"|  | gone |  |  |  | absent: why |\n" +
		"|  | fast | 2.000 (0.500–4.000) | 4 MB/s | 0.50 (0.25–2.00) | MISSES the target of 0.6 or more |\n" +
		"|  | slow | 4.000 (2.000–16.000) | 2 MB/s | 2.00 (2.00–2.00) | meets the target of 2 or more |\n"
	if out.String() != want {
		t.Errorf("got:\n%swant:\n%s", &out, want)
	}
}

func TestAPeerThatIsNotInstalledIsAbsent(t *testing.T) {
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	l := &lab{options: options{peers: []string{"spark"}}}
	var c contest
	if err := l.enterSparkCount(t.Context(), &c, input{}, nil, 2); err != nil {
		t.Fatal(err)
	}
	if why := c.rivals[0].absent; why == nil || !strings.Contains(why.Error(), "install-peers spark") {
		t.Errorf("absent: %v", why)
	}
}

func TestOnlyTheSameLinesInOrderPassAsSorted(t *testing.T) {
	a, b, c := strings.Repeat("a", lineBytes), strings.Repeat("b", lineBytes), strings.Repeat("c", lineBytes)
	var in lineSum
	fmt.Fprint(&in, c+a+b)
	for output, good := range map[string]bool{a + b + c: true, a + c + b: false, a + b: false, a + b + b: false, a + b + c + "d": false} {
		err := in.checkSorted(func(w io.Writer) error {
			_, err := io.Copy(w, iotest.HalfReader(strings.NewReader(output)))
			return err
		})
		if (err == nil) != good {
			t.Errorf("%d bytes that end in %.1s: %v", len(output), output[len(output)-1:], err)
		}
	}
}

func TestCountWords(t *testing.T) {
	for text, want := range map[string]string{
		"":                        "",
		"alone":                   "alone\t1\n",
		"b a\r\nacross \xe9\tb\v": "b\t2\na\t1\nacross\t1\n\xe9\t1\n",
		strings.Repeat("blocks ", 400_000) + "end": "blocks\t400000\nend\t1\n",
	} {
		var got strings.Builder
		if err := countWords(io.NewSectionReader(strings.NewReader(text), 0, int64(len(text))), &got); err != nil || got.String() != want {
			t.Errorf("%.30q: got %q, %v; want %q", text, &got, err, want)
		}
	}
}
