package compat_test

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/arrowio"
)

// describe says all that a site holds. Each specimen has its result beside it, so this must not change for what one holds.
func (s site) describe(client *gfs.Client) string {
	ctx := s.t.Context()
	var lines []string
	add := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	tree := func(root string) {
		for info, err := range client.Walk(ctx, root) {
			check(err)
			path := info.Path()
			if strings.HasPrefix(path, "/.mapreduce") {
				continue
			}
			add("%q %v %s:%s replication=%d retention=%v", path, info.Mode(), info.Owner(), info.Group(), info.Replication(), info.Retention())
			if info.ModTime().Year() < 2020 { // set by hand; the others move when a lease ends
				add("%q modified=%s", path, info.ModTime().UTC().Format(time.RFC3339Nano))
			}
			if !info.IsDir() {
				add("%q size=%d id=%d sha256=%x", path, info.Size(), info.CreationID(), sha256.Sum256(must(fs.ReadFile(client.FS(ctx), path[1:]))))
			}
			if info.Final() || len(info.Attributes()) > 0 {
				add("%q final=%t attributes=%q", path, info.Final(), info.Attributes())
			}
			for _, quota := range must(client.Quotas(ctx, path)) {
				if quota.Path == path {
					add("%q max-bytes=%d max-files=%d files=%d", path, quota.MaxBytes, quota.MaxFiles, quota.Files)
				}
			}
		}
	}
	tree("/")
	for item, err := range client.Trash(ctx) {
		check(err)
		add("%q was %q until %s", item.Info.Path(), item.OriginalPath, item.Expires.UTC().Format(time.RFC3339Nano))
		tree(item.Info.Path())
	}

	var jobs []struct{ ID, Name, User, State, Output string }
	check(json.Unmarshal([]byte(s.gfs("jobs", "--json")), &jobs))
	for _, job := range jobs {
		add("job %v", job)
	}

	for _, queue := range []string{"/logged/queue", "file:queue"} {
		add("records of %s sha256=%x", queue, sha256.Sum256([]byte(s.gfs("records", "--ids", queue))))
	}
	check(os.WriteFile(s.path("cursor.copy"), must(os.ReadFile(s.path("cursor"))), 0o600))
	add("records after the cursor %q", s.gfs("records", "--cursor", "cursor.copy", "/logged/queue"))
	batches := must(os.Open(s.path("batches")))
	defer batches.Close()
	for batch, err := range arrowio.Batches(recordio.NewReader(batches, recordio.ReaderConfig{}).All(), nil) {
		check(err)
		add("batch %v %s", batch.ID, strings.Join(strings.Fields(string(must(batch.MarshalJSON()))), ""))
	}
	slices.Sort(lines)
	return strings.Join(slices.Compact(lines), "\n") + "\n"
}
