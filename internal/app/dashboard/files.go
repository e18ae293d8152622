package dashboard

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const stickyBit = 0o1000

// filesURL has the path in its query, where no browser or router tidies it.
func filesURL(path string) string { return "/files?" + url.Values{"path": {path}}.Encode() }

type entry struct{ *gfsv1.FileInfo }

func (e entry) Name() string { return path.Base(e.GetPath()) }

// Permissions is as ls shows them.
func (e entry) Permissions() string {
	text := []byte(fs.FileMode(e.GetMode()).Perm().String())
	if e.GetIsDir() {
		text[0] = 'd'
	}
	if e.GetMode()&stickyBit != 0 {
		text[9] = "Tt"[e.GetMode()&1]
	}
	return string(text)
}

type chunk struct {
	*gfsv1.Chunk
	Index int64
}

type filesPage struct {
	entry
	Parents []entry // without the root

	Entries     []entry
	Start, Next string
	Topic       *topicCard // nil for a plain directory

	Chunks slice[chunk]
	// ChunksError is shown beside what Stat says, which takes less permission.
	ChunksError error
}

func (d *Dashboard) files(ctx context.Context, r *http.Request) (any, error) {
	name, after := cmp.Or(r.URL.Query().Get("path"), "/"), r.URL.Query().Get("after")
	if !utf8.ValidString(name) || !utf8.ValidString(after) {
		return nil, fault.Errorf(fault.Invalid, "a path must be UTF-8")
	}
	stat, err := d.leader.Stat(ctx, &gfsv1.StatRequest{Path: name})
	if err != nil {
		return nil, fmt.Errorf("%.4096s: %w", name, err)
	}
	page := &filesPage{entry: entry{stat.GetInfo()}}
	for dir := path.Dir(page.GetPath()); len(dir) > 1; dir = path.Dir(dir) {
		page.Parents = append(page.Parents, entry{&gfsv1.FileInfo{Path: dir}})
	}
	slices.Reverse(page.Parents)
	if !page.GetIsDir() {
		page.Chunks, page.ChunksError = d.chunks(ctx, r, page.FileInfo)
		return page, nil
	}

	page.Topic = d.topic(ctx, r, page.FileInfo)
	list, err := d.leader.List(ctx, &gfsv1.ListRequest{Path: page.GetPath(), After: after})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", page.GetPath(), err)
	}
	for _, info := range list.GetEntries()[:min(len(list.GetEntries()), rowsPerPage)] {
		page.Entries = append(page.Entries, entry{info})
	}
	if after != "" {
		page.Start = filesURL(page.GetPath())
	}
	if n := len(page.Entries); n > 0 && (list.GetMore() || n < len(list.GetEntries())) {
		page.Next = filesURL(page.GetPath()) + "&after=" + url.QueryEscape(page.Entries[n-1].Name())
	}
	return page, nil
}

func (d *Dashboard) chunks(ctx context.Context, r *http.Request, file *gfsv1.FileInfo) (page slice[chunk], err error) {
	cluster, err := d.leader.GetCluster(ctx, new(gfsv1.GetClusterRequest))
	if err != nil {
		return page, err
	}
	page.pager = newPager(r, "page", (file.GetSize()+cluster.GetChunkSize()-1)/cluster.GetChunkSize(), rowsPerPage)
	for index := page.First - 1; index < page.Last; {
		resp, err := d.leader.Locate(ctx, &gfsv1.LocateRequest{File: file.GetId(), FirstIndex: index})
		if err != nil || len(resp.GetChunks()) == 0 {
			return page, err
		}
		for _, c := range resp.GetChunks()[:min(int64(len(resp.GetChunks())), page.Last-index)] {
			slices.SortFunc(c.GetReplicas(), func(a, b *gfsv1.Location) int {
				return cmp.Or(strings.Compare(a.GetRack(), b.GetRack()), strings.Compare(a.GetHost(), b.GetHost()))
			})
			page.Items = append(page.Items, chunk{c, index})
			index++
		}
	}
	return page, nil
}
