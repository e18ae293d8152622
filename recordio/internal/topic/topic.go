// Package topic is the stored form of a topic, and the protocols on it.
// docs/topics.md describes both.
//
//	/events/                 attributes "topic" and "gfs.open"
//	  000000000041.seg       final; attributes "topic.opened" and "topic.index"
//	  000000000042.seg       the open segment
//	  _consumers/NAME/       attribute "topic.state"
//	  _producers/ID/         attributes "topic.state" and "topic.name"
//
// Every change is one transaction, on the condition that what it was worked out
// from still holds. The attribute "topic" has the version of them all.
package topic

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"math"
	"path"
	"strconv"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
	"github.com/gfskit/gfskit/internal/rpc"
)

const (
	format = 1

	// Attribute makes a directory a topic.
	Attribute       = "topic"
	openedAttribute = "topic.opened"
	indexAttribute  = "topic.index"
	stateAttribute  = "topic.state"
	nameAttribute   = "topic.name"

	segmentDigits = 12
	segmentSuffix = ".seg"
	producersDir  = "_producers"
	consumersDir  = "_consumers"
)

var (
	// ErrNotTopic is for a file, or a directory without [Attribute].
	ErrNotTopic = fault.Errorf(fault.Invalid, "it is not a topic")
	// ErrMoved means that the path no longer leads to the topic.
	ErrMoved = fault.Errorf(fault.NotExist, "the topic was moved, removed or replaced")
)

// description is the value of [Attribute].
type description struct {
	Format int `json:"format"`
	// Identity ties cursors to the topic, and Seed the IDs of its named producers.
	Identity uint64 `json:"identity"`
	Seed     uint64 `json:"seed"`
	// Home is the ID of the copy that may expire. Zero means the directory that was created.
	Home uint64 `json:"home,omitempty"`
	// First is the oldest segment that has not expired.
	First int64 `json:"first"`
	// Imported counts the segments that were copied from a record file.
	Imported int64    `json:"imported,omitempty"`
	Settings Settings `json:"settings"`
}

// Topic is a topic as it was last seen. It is for one goroutine.
type Topic struct {
	description
	Path string
	// Open is the number of the segment that takes appends.
	Open int64
	// Salvage lets indexing and expiry pass over bytes that the cluster has lost.
	Salvage bool

	client      *gfs.Client
	id, created uint64 // of the directory
	stored      string // the description, as the attribute has it
	indexes     map[int64]Index
}

// Is reports whether info describes a topic.
func Is(info *gfs.FileInfo) bool { return info.IsDir() && info.Attributes()[Attribute] != "" }

// Open looks a topic up.
func Open(ctx context.Context, client *gfs.Client, path string) (*Topic, error) {
	info, err := client.Stat(ctx, path)
	if err != nil {
		return nil, cause(err)
	}
	return Of(client, info)
}

// List yields the topics that the caller can reach. It leaves out the copies that jobs hold.
func List(ctx context.Context, client *gfs.Client) iter.Seq2[*gfs.FileInfo, error] {
	return func(yield func(*gfs.FileInfo, error) bool) {
		for info, err := range client.DirsWithAttribute(ctx, Attribute) {
			if err != nil {
				yield(nil, err)
				return
			}
			if _, internal := fspath.ReservedDir(info.Path()); !internal && !fspath.Staged(info.Path()) && !yield(info, nil) {
				return
			}
		}
	}
}

// Of returns the topic that info describes. It makes no call.
func Of(client *gfs.Client, info *gfs.FileInfo) (*Topic, error) {
	t := &Topic{Path: info.Path(), client: client, id: info.ID(), created: info.CreationID()}
	return t, t.parse(info)
}

func (t *Topic) parse(info *gfs.FileInfo) error {
	if !Is(info) {
		return ErrNotTopic
	}
	attributes := info.Attributes()
	var d description
	err := json.Unmarshal([]byte(attributes[Attribute]), &d)
	if d.Format > format {
		return fault.Errorf(fault.Invalid, "the topic has a format after %d, the latest that this program reads; upgrade it", format)
	}
	open, named := segmentNumber(attributes[gfs.OpenFileAttribute])
	if cmp.Or(err, d.Settings.Check()) != nil || !named || d.Format < 1 || d.First < 0 || d.First > open {
		return fmt.Errorf("%w: its attributes %q and %q do not describe one", ErrNotTopic, Attribute, gfs.OpenFileAttribute)
	}
	t.description, t.stored, t.Open = d, attributes[Attribute], open
	return nil
}

// Refresh looks at the topic again, and fails if its path now leads elsewhere.
// A topic only moves on, so an answer that goes back may be a follower's, and the leader is asked.
func (t *Topic) Refresh(ctx context.Context) error {
	first, open := t.First, t.Open
	if err := t.load(ctx); err != nil || t.First >= first && t.Open >= open {
		return err
	}
	return t.load(rpc.FromLeader(ctx))
}

func (t *Topic) load(ctx context.Context) error {
	info, err := t.client.Stat(ctx, t.Path)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, gfs.ErrNotDir), err == nil && info.ID() != t.id:
		return ErrMoved
	case err != nil:
		return cause(err)
	}
	return t.parse(info)
}

// Clone returns a Topic for another goroutine.
func (t *Topic) Clone() *Topic {
	clone := *t
	clone.indexes = nil
	return &clone
}

// IsCopy reports whether this is a snapshot that nobody has told to expire.
func (t *Topic) IsCopy() bool { return t.id != cmp.Or(t.Home, t.created) }

// Set changes the settings, and lets a copy expire.
func (t *Topic) Set(ctx context.Context, change func(*Settings)) error {
	for {
		d := t.description
		d.Home = t.id
		change(&d.Settings)
		if err := d.Settings.Check(); err != nil {
			return err
		}
		err := t.client.Transact(ctx, t.describe(d))
		if !errors.Is(err, gfs.ErrCondition) {
			return err
		}
		if err := t.Refresh(ctx); err != nil {
			return err
		}
	}
}

// begin starts a transaction on this very topic.
func (t *Topic) begin() *gfs.Transaction {
	tx := new(gfs.Transaction)
	tx.IfID(t.Path, t.id)
	return tx
}

// describe starts a transaction that replaces the description.
func (t *Topic) describe(d description) *gfs.Transaction {
	tx := t.begin()
	tx.IfAttribute(t.Path, Attribute, t.stored)
	tx.SetAttribute(t.Path, Attribute, encode(d))
	return tx
}

// Roll makes a segment final and opens the next, unless somebody else has.
func (t *Topic) Roll(ctx context.Context, number int64) error {
	tx := t.begin()
	t.addRoll(tx, number)
	if err := t.client.Transact(ctx, tx); err != nil && !errors.Is(err, gfs.ErrCondition) {
		return fmt.Errorf("starting a new segment: %w", err)
	}
	return t.Refresh(ctx)
}

func (t *Topic) addRoll(tx *gfs.Transaction, number int64) {
	tx.Continue(segmentPath(t.Path, number))
	tx.SetAttribute(segmentPath(t.Path, number+1), openedAttribute, encodeTime(time.Now()))
}

// AwaitRoll returns once a final segment has a successor. It lacks one only if it was made final by hand, or under a full quota.
func (t *Topic) AwaitRoll(ctx context.Context, number int64) error {
	for backoff := (rpc.Backoff{Timeout: math.MaxInt64}); ; {
		if err := t.Refresh(ctx); err != nil || t.Open > number {
			return err
		}
		if err := backoff.Wait(ctx, nil); err != nil {
			return err
		}
	}
}

// SegmentName is that of a segment's file.
func SegmentName(number int64) string {
	return fmt.Sprintf("%0*d%s", segmentDigits, number, segmentSuffix)
}

// segmentNumber takes only what SegmentName gives, so that the master and a producer agree on which file is open.
func segmentNumber(name string) (_ int64, ok bool) {
	digits, suffixed := strings.CutSuffix(name, segmentSuffix)
	number, err := strconv.ParseUint(digits, 10, 63)
	return int64(number), suffixed && err == nil && len(digits) == segmentDigits
}

func segmentPath(dir string, number int64) string { return path.Join(dir, SegmentName(number)) }

func encode(value any) string {
	data, _ := json.Marshal(value) // they are plain structs
	return string(data)
}

func encodeTime(at time.Time) string { return at.UTC().Format(time.RFC3339Nano) }

// cause takes the operation and the path off an error, for the caller to put its own.
func cause(err error) error {
	if named, ok := errors.AsType[*fs.PathError](err); ok {
		return named.Err
	}
	return err
}
