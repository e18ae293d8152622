package mapreduce_test

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

// A labelled output shows which compression it was given: atop each part, and atop their concatenation.
type labelled string

var labelLines = &mapreduce.MapJob[string, string]{
	Name: "labelled", Input: mapreduce.ReadLines(), Output: labelled("default"),
	Map: func(_ *mapreduce.Task, line string, emit func(string)) error {
		emit(line)
		return nil
	},
}

func (labelled) Compressed(name string) (mapreduce.Output[string], error) {
	if name == "gzip" {
		return nil, errors.New("no reader has it")
	}
	return labelled(name), nil
}

func (l labelled) NewWriter(t *mapreduce.Task, w io.Writer) (mapreduce.Writer[string], error) {
	fmt.Fprintln(w, l)
	return mapreduce.WriteLines().NewWriter(t, w)
}

func (l labelled) Concat(w io.Writer, parts iter.Seq2[*io.SectionReader, error]) error {
	fmt.Fprintln(w, "all", l)
	for part, err := range parts {
		if err == nil {
			_, err = io.Copy(w, part)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func TestACompressorCompressesByItself(t *testing.T) {
	files := mrtest.Files{"1": "a\n", "2": "b\n"}
	for compression, label := range map[string]string{"": "default", "none": "none", "zstd": "zstd"} {
		got, err := mrtest.Run(t.Context(), labelLines, mrtest.Options{Inputs: files, Compression: compression})
		must(t, err)
		if want := fmt.Sprintf("all %[1]s\n%[1]s\na\n%[1]s\nb\n", label); got.Output != want {
			t.Errorf("with %q the output is %q, want %q", compression, got.Output, want)
		}
	}
	_, err := mrtest.Run(t.Context(), labelLines, mrtest.Options{Inputs: files, Compression: "gzip"})
	expectError(t, err, "cannot have the compression gzip: no reader has it")
}

func TestThePartsOfACompressorHaveNoSuffix(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.put("/in", "a\n")
	must(t, c.run(labelLines, mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: "gfs:/out", Compression: "zstd"}).err)
	if parts := c.glob("/out/part-*"); !slices.Equal(parts, []string{"/out/part-00000"}) {
		t.Fatalf("the parts are %q", parts)
	}
	if got := c.read("/out/part-00000"); got != "zstd\na\n" {
		t.Errorf("the part has %q", got)
	}
}
