package format

import (
	"encoding/csv"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/format/table"
)

// rowsCutAt describes each row that the spans between the cuts give, and returns the first failure.
func rowsCutAt(file File, hints table.Hints, cuts ...int) (rows []string, err error) {
	in, err := Detect(file, Hints{})
	if err != nil {
		return nil, err
	}
	layout, err := in.Table(hints)
	if err != nil {
		return nil, err
	}
	start := 0
	for _, end := range append(slices.Clone(cuts), int(file.Size())) {
		joiner := &table.Joiner{Layout: layout, Yield: func(row *table.Row) error {
			rows = append(rows, fmt.Sprintf("%q %t", row.Cells, row.Flaw != nil))
			return nil
		}}
		if end > start {
			if err := in.Rows(joiner, int64(start), int64(end), nil); err != nil {
				return nil, err
			}
		}
		start = end
	}
	return rows, nil
}

func checkCuts(t *testing.T, data string, hints table.Hints, cuts ...int) {
	t.Helper()
	want, wantErr := rowsCutAt(fileOf(data), hints)
	if len(data) < 1000 && len(cuts) == 3 {
		if packed, err := rowsCutAt(fileOf(gzipped(data)), hints, 5); (err == nil) != (wantErr == nil) || !slices.Equal(packed, want) {
			t.Fatalf("%q with %+v, compressed: got %q, %v; want %q, %v", data, hints, packed, err, want, wantErr)
		}
	}
	got, err := rowsCutAt(fileOf(data), hints, cuts...)
	if (err == nil) != (wantErr == nil) || !slices.Equal(got, want) {
		t.Fatalf("%.300q with %+v, cut at %v: got %.300q, %v; whole, it gives %.300q, %v", data, hints, cuts, got, err, want, wantErr)
	}
}

var allHints = []table.Hints{
	{}, {NoHeader: true}, {Separator: ",", Quotes: table.Backslash}, {Separator: "\t"}, {Separator: "||", NoHeader: true}, {Names: []string{"a"}},
}

func randomCuts(random *rand.Rand, size, n int) []int {
	cuts := make([]int, n)
	for i := range cuts {
		cuts[i] = random.IntN(size + 1)
	}
	slices.Sort(cuts)
	return cuts
}

func soup(random *rand.Rand, pieces []string, n int) string {
	var text strings.Builder
	for range n {
		text.WriteString(pieces[random.IntN(len(pieces))])
	}
	return text.String()
}

var tablePieces = []string{"a", "b1", " ", ",", ",", "\t", "\t", "||", `"`, `"`, `""`, `",`, `,"`, `\`, `\"`, "\n", "\n", "\n", "\r\n", "\r"}

func TestSpansGiveTheRowsOfTheWholeFileEvenIfItIsMalformed(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 1500 {
		data := soup(random, tablePieces, 1+random.IntN(60))
		checkCuts(t, data, allHints[i%len(allHints)], randomCuts(random, len(data), 3)...)
	}
	// These are longer than what a span first reads before its start.
	for _, hints := range allHints {
		data := "a,b\tc\n" + soup(random, tablePieces, 150_000) + "\n\"x\n\"x\n\"x\n" + strings.Repeat("1,2\t\"\"\n", 20_000)
		checkCuts(t, data, hints, randomCuts(random, len(data), 8)...)
	}
}

func FuzzRows(f *testing.F) {
	for i, seed := range []string{"a,b\n\"1\n2\",3\n", "sep=;\nT\n\na;b\n\"\"\";\n\";x", "a\tb\n1\t\"x\n2\t3\"\n", "a,b\n\"\\\"\n\",1", "# c\n\"a\r\"||b\r\n\x00\x00\x1a"} {
		f.Add(seed, uint8(i), uint8(6), uint8(3))
	}
	f.Fuzz(func(t *testing.T, data string, hints, first, more uint8) {
		checkCuts(t, data, allHints[int(hints)%len(allHints)], min(int(first), len(data)), min(int(first)+int(more), len(data)))
	})
}

func TestSoundFilesGiveWhatPackageCSVWrote(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for i := range 300 {
		var file strings.Builder
		w := csv.NewWriter(&file)
		w.Comma, w.UseCRLF = []rune(",;\t")[i%3], i%2 == 0
		rows := [][]string{{"a", "b", "c"}}
		var want []string
		for range 20 {
			cell := func() string { return soup(random, []string{"x", " ", ",", ";", "\t", `"`, `\`, "\n"}, random.IntN(6)) }
			rows = append(rows, []string{cell(), cell(), "y" + cell()})
			want = append(want, fmt.Sprintf("%q false", rows[len(rows)-1]))
		}
		if err := w.WriteAll(rows); err != nil {
			t.Fatal(err)
		}
		got, err := rowsCutAt(fileOf(file.String()), table.Hints{Names: rows[0]}, randomCuts(random, file.Len(), 4)...)
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("%q: got %q, %v", file.String(), got, err)
		}
	}
}

// countedFile counts the bytes that are read from it.
type countedFile struct {
	File
	read *int64
}

func (c countedFile) Section(offset, length int64) io.ReadCloser {
	section := c.File.Section(offset, length)
	return readCloser{io.TeeReader(section, c), section}
}

func (c countedFile) Write(p []byte) (int, error) {
	*c.read += int64(len(p))
	return len(p), nil
}

func TestACellThatLooksLikeRowsIsOneCellHoweverLong(t *testing.T) {
	fake := strings.Repeat("1,2\n", 300_000)
	for _, data := range []string{
		"a,b\n1,\"" + fake + "\"\n3,4\n",
		"a,b\n" + fake + "1,\"" + strings.ReplaceAll(fake, "2", `""`) + "\"\n3,4\n",
		"a,b\n" + strings.Repeat("\",\n", 100_001) + "\",1\n", // both readings are sound all the way
	} {
		checkCuts(t, data, table.Hints{Separator: ","}, len(data)/4, len(data)*3/4, len(data)-6)
	}
}

func TestEmptyQuotedCellsCostNoSearchBack(t *testing.T) {
	data := "a,b\n" + strings.Repeat("1,\"\"\n", 400_000)
	var read int64
	if _, err := rowsCutAt(countedFile{fileOf(data), &read}, table.Hints{}, len(data)*9/10); err != nil || read > int64(len(data))*13/10 {
		t.Errorf("read %d bytes of %d: %v", read, len(data), err)
	}
}

func TestASpanReadsLittleBeyondItsOwnBytes(t *testing.T) {
	data := "a,b\n" + strings.Repeat("1,\"some\ntext\"\n"+strings.Repeat("2,other text\n", 100), 8000)
	var read int64
	if _, err := rowsCutAt(countedFile{fileOf(data), &read}, table.Hints{}, len(data)/3, len(data)*2/3); err != nil || read > int64(len(data))*11/10 {
		t.Errorf("read %d bytes of %d: %v", read, len(data), err)
	}
}

// A span takes an open cell for impossible if it would be over the limit, so the span that has its start must fail.
func TestARowOverTheLimitFailsWhateverTheSpans(t *testing.T) {
	line := strings.Repeat("x", 1<<20) + "\n"
	data := "a,b\n1,2\n1,\"" + strings.Repeat(line, 65) + "\"\n"
	if _, err := rowsCutAt(fileOf(data), table.Hints{}, 100); err == nil || !strings.Contains(err.Error(), "longer than the limit of 64MiB") {
		t.Errorf("got %v", err)
	}
}
