//go:build upgrade

package upgrade

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// goSources returns the files of a package of Go's library, one after another. It leaves
// out those that are not plain ASCII, so that the count here needs no tables of Unicode.
func (s *site) goSources(pkg string) (text []byte) {
	root, err := testcluster.Output(exec.Command("go", "env", "GOROOT"))
	s.must(err)
	names, err := filepath.Glob(filepath.Join(string(bytes.TrimSpace(root)), "src", pkg, "*.go"))
	s.must(err)
	for _, name := range names {
		source, err := os.ReadFile(name)
		s.must(err)
		if !bytes.ContainsFunc(source, func(r rune) bool { return r > unicode.MaxASCII }) {
			text = append(text, source...)
		}
	}
	if len(text) == 0 {
		s.t.Fatalf("GOROOT has no sources of %s", pkg)
	}
	return text
}

// tally returns a line for each word with its count, the most frequent first.
func tally(words []string) (lines []string) {
	counts := map[string]int{}
	for _, word := range words {
		counts[word]++
	}
	byRank := func(a, b string) int { return cmp.Or(counts[b]-counts[a], strings.Compare(a, b)) }
	for _, word := range slices.SortedFunc(maps.Keys(counts), byRank) {
		lines = append(lines, fmt.Sprintf("%s\t%d\n", word, counts[word]))
	}
	return lines
}

// storeText has the release store a real text of more than a chunk. The result counts its words with both commands.
func (s *site) storeText() (count func()) {
	text := slices.Concat(s.goSources("net/http"), s.goSources("net"))
	if len(text) <= chunkSize {
		s.t.Fatalf("the text has only %d bytes", len(text))
	}
	s.must(s.feed(text, released, "put", "-", "/text"))
	words := regexp.MustCompile(`[a-z0-9]+('[a-z0-9]+)*`).FindAllString(strings.ToLower(string(text)), -1)
	want := tally(words)
	return func() {
		for _, program := range []string{current, released} {
			s.must(s.expect([]byte(strings.Join(want, "")), program, "run", "wordcount", "gfs:/text"))
		}
		s.logf("the counts are right: %d words, %d of them distinct, in %d bytes", len(words), len(want), len(text))
	}
}

// job counts the fields of a short text, each time over its last output.
type job struct {
	commands
	args   []string
	output string
	want   []string // sorted, since not every job ranks its lines
}

func newJob(by commands, output string, args ...string) *job {
	text, input := by.goSources("container/list"), output+".txt"
	by.must(by.feed(text, released, "put", "-", input))
	return &job{
		commands: by, output: output, want: slices.Sorted(slices.Values(tally(strings.Fields(string(text))))),
		args: append(args, "gfs:"+input, "--output", "gfs:"+output, "--overwrite", "--reducers", "2"),
	}
}

func (j *job) round(int) error {
	if err := j.do(j.writer, j.args...); err != nil {
		return err
	}
	return j.check()
}

func (j *job) check() error {
	out, err := j.run(j.reader, "cat", j.output+"/_SUCCESS", j.output+"/part-*")
	if err != nil {
		return err
	}
	if got := slices.Sorted(strings.Lines(string(out))); !slices.Equal(got, j.want) {
		return fmt.Errorf("the %d counts in %s are not the %d of the input", len(got), j.output, len(j.want))
	}
	return nil
}
