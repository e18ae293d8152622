package e2e

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

func TestWordcountNeedsNoSetUpAndLeavesNothing(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	cmd := exec.CommandContext(t.Context(), binary(t), "run", "wordcount", filepath.Join("..", "README.md"))
	cmd.Env = append(testcluster.Environment(dir), "TMPDIR="+dir, "HOME="+dir)
	out, err := testcluster.Output(cmd)
	must(t, err)
	if !regexp.MustCompile(`\A(\S+\t[1-9]\d*\n)+\z`).Match(out) || !bytes.Contains(out, []byte("\nwordcount\t")) {
		t.Errorf("these are not the README's counts:\n%s", out)
	}
	wantEmpty(t, dir)
}

func TestWordcountIsRightAndRunsBesideItsData(t *testing.T) {
	c := start(t, testcluster.Config{
		Chunkservers: 3, Workers: 3,
		// With three copies on three hosts, any schedule would be local.
		MasterFlags: []string{"--replication", "2"},
		WorkerFlags: []string{"--slots", "1"},
	})
	text := prose(12 * chunkSize)
	c.put("/text", text)

	reportFile := filepath.Join(t.TempDir(), "report.json")
	counts := c.gfs("run", "wordcount", "--raw", "--reducers", "3", "--report", reportFile, "gfs:/text")
	wantSame(t, "the count", counts, countWords(text))

	var report struct {
		Maps  int `json:"map_tasks"`
		Local int `json:"node_local"`
	}
	data, err := os.ReadFile(reportFile)
	must(t, err)
	must(t, json.Unmarshal(data, &report))
	if report.Maps < 12 || report.Local*10 < report.Maps*9 {
		t.Errorf("%d of %d maps were node-local, want 90%% of at least 12", report.Local, report.Maps)
	}
}

// prose returns lines of words whose frequencies are as skewed as a language's.
func prose(size int) (text []byte) {
	random := rand.New(rand.NewPCG(1, 2))
	ranks := rand.NewZipf(random, 1.2, 1, 50_000)
	separators := []string{" ", " ", " ", " ", ", ", "\t", "\n", ".\r\n"}
	for len(text) < size {
		text = fmt.Appendf(text, "Wörd%x%s", ranks.Uint64(), separators[random.IntN(len(separators))])
	}
	return text
}

// countWords is the independent count, of words between white space.
func countWords(text []byte) (out []byte) {
	counts := make(map[string]int)
	for word := range strings.FieldsSeq(string(text)) {
		counts[word]++
	}
	for _, word := range slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(counts[b]-counts[a], strings.Compare(a, b))
	}) {
		out = fmt.Appendf(out, "%s\t%d\n", word, counts[word])
	}
	return out
}
