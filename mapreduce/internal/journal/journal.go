// Package journal stores what a coordinator needs to outlive itself: the entries
// of running jobs, and the descriptions of those that have ended.
//
// Each is a file of its own, of a header line and one protobuf message:
//
//	gfskit-job 1\n MESSAGE
//
// Nothing is appended. A file appears whole, by a change of the namespace, which
// a coordinator whose master was deposed cannot make.
package journal

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strconv"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	header = "gfskit-job 1\n"
	// maxChanges bounds the entries after a whole one, and so the time to read a journal.
	maxChanges = 100
)

// WriteFile stores a message, unless the file exists.
func WriteFile(ctx context.Context, client *gfs.Client, name string, m proto.Message) error {
	data, err := proto.MarshalOptions{}.MarshalAppend([]byte(header), m)
	if err != nil {
		return err
	}
	return WriteBytes(ctx, client, name, data)
}

// WriteBytes makes a small file appear whole, unless it exists.
func WriteBytes(ctx context.Context, client *gfs.Client, name string, data []byte) error {
	w, err := client.Create(ctx, name)
	if err != nil {
		return err
	}
	defer w.Abort()
	if _, err := w.Write(data); err != nil {
		return err
	}
	return w.Close()
}

// ReadFile reads what WriteFile stored.
func ReadFile(ctx context.Context, client *gfs.Client, name string, m proto.Message) error {
	file, err := client.Open(ctx, name)
	if err != nil {
		return err
	}
	defer file.Close()
	var data bytes.Buffer
	if _, err := file.WriteTo(&data); err != nil {
		return err
	}
	message, ok := bytes.CutPrefix(data.Bytes(), []byte(header))
	if !ok || proto.Unmarshal(message, m) != nil {
		return errFormat(name)
	}
	return nil
}

func errFormat(name string) error {
	return fmt.Errorf("gfs:%s is not in a format that this version of gfs reads", name)
}

// A Journal is a directory of numbered entries. It is for one goroutine.
type Journal struct {
	client *gfs.Client
	dir    string
	files  []string // oldest first
	next   int
	intact bool // every entry since the last whole one is known to be stored
}

// New returns a journal that is taken for empty until it is read.
func New(client *gfs.Client, dir string) *Journal { return &Journal{client: client, dir: dir} }

// Read returns the last whole entry and those after it, or none if there is no journal.
func (j *Journal) Read(ctx context.Context) (entries []*pb.JournalEntry, err error) {
	j.files = nil
	for info, err := range j.client.List(ctx, j.dir) {
		if errors.Is(err, fs.ErrNotExist) {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		if n, err := strconv.Atoi(info.Name()); err == nil {
			j.files, j.next = append(j.files, info.Path()), n+1
		}
	}
	for n := j.next - 1; n >= 0; n-- {
		entry := &pb.JournalEntry{}
		if err := ReadFile(ctx, j.client, j.name(n), entry); err != nil {
			return nil, err
		}
		if entries = append(entries, entry); entry.Plan != nil {
			break
		}
	}
	slices.Reverse(entries)
	return entries, nil
}

// NeedsWhole reports whether the next entry must be a whole one.
func (j *Journal) NeedsWhole() bool { return !j.intact || len(j.files) > maxChanges }

// Append stores an entry, and removes those that a whole one replaces. A number
// is never tried twice, since a write that failed may have been made.
func (j *Journal) Append(ctx context.Context, entry *pb.JournalEntry) error {
	name := j.name(j.next)
	j.next++
	err := WriteFile(ctx, j.client, name, entry)
	if j.intact = err == nil; err != nil {
		return err
	}
	if entry.Plan != nil {
		for _, old := range j.files {
			_ = j.client.Purge(ctx, old) // what is left is never read, and goes with the job
		}
		j.files = nil
	}
	j.files = append(j.files, name)
	return nil
}

func (j *Journal) name(n int) string { return path.Join(j.dir, fmt.Sprintf("%010d", n)) }
