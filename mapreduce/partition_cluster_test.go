package mapreduce_test

import (
	"fmt"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
)

var longLines = mapreduce.NewSideOutput("long", mapreduce.WriteLines())

// byFirstWord also writes the lines of over 100 bytes on the side.
var byFirstWord = &mapreduce.MapJob[string, string]{
	Name: "byFirstWord", Input: mapreduce.ReadLines(), SideOutputs: []mapreduce.SideOutput{longLines},
	Map: func(t *mapreduce.Task, line string, emit func(string)) error {
		emit(line)
		if len(line) > 100 {
			longLines.Write(t, line)
		}
		return nil
	},
	Output: mapreduce.PartitionBy("word", func(line string) string { return strings.Fields(line)[0] }, mapreduce.WriteLines()),
}

func TestPartitionsAreWrittenAndChosenOnACluster(t *testing.T) {
	t.Parallel()
	c := startClusterWith(t, 8<<20)
	eventually(t, "the cluster takes transactions", func() bool { return c.fs.CheckTransactions(t.Context()) == nil })
	long := "7 " + strings.Repeat("x", 3<<20) + "\n" // too much for a small part
	input, want := long, map[string]string{"word=7": long}
	for n := range 60 {
		line := fmt.Sprintln(n%20, n)
		input += line
		want[fmt.Sprint("word=", n%20)] += line
	}
	c.put("/in", input)
	side := filepath.Join(t.TempDir(), "long")
	opts := mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: "gfs:/table", SideOutputs: map[string]string{"long": side}, TaskMemory: 32 << 20}
	must(t, c.run(byFirstWord, opts).err)
	got := map[string]string{}
	for _, part := range c.glob("/table/*/part-*.txt") {
		got[path.Base(path.Dir(part))] = c.read(part) // a second part would replace the first
	}
	expectFiles(t, got, want)
	if content, err := os.ReadFile(side); string(content) != long {
		t.Errorf("the side output has %d bytes, and %v; want the long line", len(content), err)
	}

	c.put("/table/word=3/_delta_log/00000000000000000000.json", "{}") // a search that lists word=3 refuses it
	chosen := c.run(sortLines, mapreduce.Options{Inputs: []string{"gfs:/table"}, Partitions: []string{"word>=9", "word<11"}})
	if want := "10 10\n10 30\n10 50\n9 29\n9 49\n9 9\n"; chosen.stdout != want || chosen.err != nil {
		t.Errorf("the chosen partitions have %q, and %v; want %q", chosen.stdout, chosen.err, want)
	}
	expectError(t, c.run(sortLines, mapreduce.Options{Inputs: []string{"gfs:/table"}, Partitions: []string{"word>=3"}}).err, "Delta")
	misspelt := c.run(sortLines, mapreduce.Options{Inputs: []string{"gfs:/table/word=1"}, Partitions: []string{"wrod=1"}})
	expectError(t, misspelt.err, "gfs:/table/word=1/part-", `"wrod=1"`, "it has word")
}
