package mapreduce_test

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
)

// numbered returns n distinct lines of about 100 bytes, in order.
func numbered(n int) []string {
	lines := make([]string, n)
	for i := range lines {
		lines[i] = fmt.Sprintf("%07d%s", i, strings.Repeat("x", 90+i%7))
	}
	return lines
}

func text(lines []string) string { return strings.Join(lines, "\n") + "\n" }

func TestOrderedJobSpillsAndCommitsBalancedParts(t *testing.T) {
	c := startCluster(t)
	want := numbered(25_000)
	lines := slices.Concat(want, want[:1000])
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
	c.put("/in", text(lines))

	got := c.run(sortLines, mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: "gfs:/a/out", Reducers: 3, TaskMemory: 32 << 20})
	must(t, got.err)
	files := c.glob("/a/out/*")
	if !slices.Equal(files, []string{"/a/out/_SUCCESS", "/a/out/part-00000", "/a/out/part-00001", "/a/out/part-00002"}) {
		t.Fatalf("the output holds %v", files)
	}
	var all string
	for _, file := range files[1:] {
		part := c.read(file)
		if all += part; len(part) < len(text(want))/4 {
			t.Errorf("%s has only %d bytes", file, len(part))
		}
	}
	if all != text(want) {
		t.Error("the parts are not the distinct lines in order")
	}
	if r := got.report; r.MapTasks != 3 || r.NodeLocal < 2 || r.ReduceTasks != 3 || r.Counters["spills"] == 0 ||
		r.Counters["input_records"] != int64(len(lines)) || r.Counters["output_records"] != int64(len(want)) {
		t.Errorf("the report is %+v", r)
	}
	c.expectNothingLeft()
}

func TestStructKeysAndGrowingValues(t *testing.T) {
	c := startCluster(t)
	opts := inputs("-")
	opts.Stdin = strings.NewReader("10 a ann\n-1 b bob\n9 b cy\n-1 b di\n-1 a ed\n")
	got := c.run(visits, opts)
	if want := "{-1 a} ed\n{-1 b} bob,di\n{9 b} cy\n{10 a} ann\n"; got.err != nil || got.stdout != want {
		t.Errorf("got %q, %v; want %q", got.stdout, got.err, want)
	}
}

func TestChunkPaddingIsNoPartOfALine(t *testing.T) {
	c := startCluster(t)
	file, err := c.fs.OpenOrCreate(t.Context(), "/log")
	must(t, err)
	defer file.Close()
	want := numbered(16_000)
	for record := range slices.Chunk(want, 2000) {
		_, err := file.Append(t.Context(), []byte(text(record)))
		must(t, err)
	}
	if stored := c.read("/log"); !strings.Contains(stored, "\x00") {
		t.Fatal("the file has no padding")
	}
	if got := c.run(sortLines, inputs("gfs:/log")); got.err != nil || got.stdout != text(want) {
		t.Errorf("got %d bytes, %v; want the %d appended", len(got.stdout), got.err, len(text(want)))
	}
}

func TestInputsAreFoundAlikeInTheClusterAndOutside(t *testing.T) {
	c, local := startCluster(t), t.TempDir()
	for name, content := range map[string]string{
		"a.txt": "a", "sub/b.txt": "b", "sub/doc.pdf": "%PDF-1.7", "[x].log": "x", "empty.log": "",
		"_SUCCESS": "no", ".a.txt": "dot", "_tmp/c.txt": "c",
	} {
		c.put("/in/"+name, content)
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(local, name)), 0o700))
		must(t, os.WriteFile(filepath.Join(local, name), []byte(content), 0o600))
	}
	for _, root := range []string{"gfs:/in", local} {
		for arg, want := range map[string]string{
			"": "a 1\nb 1\nx 1\n", "/**": "a 1\nb 1\nx 1\n", "/**/*.txt": "a 1\nb 1\n",
			"/[x].log": "x 1\n", "/_tmp/*": "c 1\n", "/.a.txt": "dot 1\n", "/empty.log": "",
		} {
			got := c.run(scripted(&script{}), inputs(root+arg))
			warned := strings.Contains(got.stderr, root+"/sub/doc.pdf: skipped, since it is a PDF")
			if got.err != nil || got.stdout != want || warned != (arg == "" || arg == "/**") {
				t.Errorf("%s: got %+v, want %q", root+arg, got, want)
			}
		}
		expectError(t, c.run(scripted(&script{}), inputs(root+"/sub/doc.pdf")).err, root+"/sub/doc.pdf: it is a PDF")
		expectError(t, c.run(scripted(&script{}), inputs(root+"/*.csv")).err, root+"/*.csv", "matches nothing")
		expectError(t, c.run(scripted(&script{}), inputs(root+"/absent")).err, root+"/absent", "no such file")
	}
	c.expectNothingLeft()
}

func TestOutputIsReplacedOnlyOnRequestAndOnSuccess(t *testing.T) {
	c := startCluster(t)
	c.put("/in/good", "new")
	c.put("/in/bad", "twice")
	c.put("/out/old", "old")
	run := func(input, output string) error {
		return c.run(scripted(&script{}), mapreduce.Options{Inputs: []string{input}, Output: output, Overwrite: true}).err
	}
	expectError(t, c.run(sortLines, mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: "gfs:/out"}).err, "gfs:/out", "--overwrite")
	expectError(t, run("gfs:/out/old", "gfs:/out/"), "the job reads it")
	expectError(t, run("gfs:/in/good", "gfs:/out/old/below"), "not a directory")
	expectError(t, run("gfs:/in/bad", "gfs:/out/old"), "output gfs:/out/old: already exists and is a file")
	expectError(t, run("gfs:/in/good", "gfs:/.mapreduce"), "choose another")
	expectError(t, run("gfs:/in/bad", "gfs:/out"), "ranged over a key's values twice")
	if got := c.read("/out/old"); got != "old" {
		t.Errorf("the old output is now %q", got)
	}
	must(t, run("gfs:/in/good", "gfs:/out"))
	if files := c.glob("/out/*"); len(files) != 2 || c.read("/out/part-00000") != "new 1\n" {
		t.Errorf("the output holds %v", files)
	}
	c.expectNothingLeft()
}

func TestBadProgramsAreRefusedBeforeAnythingRuns(t *testing.T) {
	unserved := *sortLines
	unserved.Name = "unserved"
	type private struct{ limit int }
	for want, program := range map[string]mapreduce.Program{
		"needs an Input, a Map and a Reduce": &mapreduce.Job[string, string, int, string]{},
		"mapreduce.ServeTasks":               &unserved,
		"field limit is not exported":        mapreduce.WithParams("sort", &private{1}, func(private) mapreduce.Program { return sortLines }),
		"value type cannot be encoded: chan int": &mapreduce.Job[string, string, chan int, string]{
			Input:  mapreduce.ReadLines(),
			Map:    func(*mapreduce.Task, string, func(string, chan int)) error { return nil },
			Reduce: func(*mapreduce.Task, string, iter.Seq[chan int], func(string)) error { return nil },
		},
	} {
		_, err := mapreduce.Run(t.Context(), program, inputs("absent"))
		expectError(t, err, want)
	}
}

func TestWorkersFetchAnotherExecutable(t *testing.T) {
	c, command := startCluster(t), filepath.Join(t.TempDir(), "minimal")
	if out, err := exec.Command("go", "build", "-o", command, "../examples/minimal").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	c.put("/in", "b a b")
	for range 2 {
		if out, err := exec.Command(command, "--master", c.addr, "gfs:/in").CombinedOutput(); err != nil || string(out) != "a\t1\nb\t2\n" {
			t.Errorf("got %q, %v", out, err)
		}
	}
	if programs := c.glob("/.mapreduce/programs/*/*"); len(programs) != 1 {
		t.Errorf("the cluster holds the programs %v", programs)
	}
	c.expectNothingLeft()
}
