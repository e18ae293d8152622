// Package logship stores each whole line of a local log file in a topic, once, while
// the file grows and is rotated. It keeps nothing on the local disk: every batch of
// lines is stored together with a checkpoint that says where it ended.
//
// docs/shipping.md says what happens at each kind of rotation. The package needs Linux or macOS.
package logship

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/recordio"
)

const (
	defaultRotateWait = 5 * time.Second
	pollInterval      = 50 * time.Millisecond
	searchInterval    = 250 * time.Millisecond // while there is no file, and each look reads the directory
)

// Config says what [Ship] ships. File and Producer are required.
type Config struct {
	// File is the local path to which the log is written.
	File string
	// Producer is the name under which the topic keeps the checkpoint. Each File of each machine needs its own.
	Producer string
	// Follow makes Ship wait for more lines, and for a file that does not exist yet.
	Follow bool

	// Rotated is a [filepath.Glob] pattern of the files that File is renamed to. By
	// default they are those beside it that add a number or a date to its name.
	Rotated string
	// RotateWait is how long a rotated file must be unchanged before it counts as
	// finished, and a last line without a newline is stored. The default is 5 s.
	RotateWait time.Duration

	// Raw splits at LF and keeps every other byte. Otherwise CRLF ends a line too,
	// a byte-order mark is obeyed and dropped, and a compressed file is refused.
	Raw bool
	// SkipLong passes over a line that is too long for a record, with a warning. Otherwise it is [gfs.ErrTooLarge].
	SkipLong bool
	// Zstd and Uncompressed are as in [recordio.AppenderConfig].
	Zstd, Uncompressed bool

	// Warn is told whatever Ship could not know or could not ship. If lines may be missing
	// from the topic for it, the error matches [ErrMayBeLost]. By default it goes to [slog.Warn].
	Warn func(error)
}

// ErrMayBeLost marks a warning that some lines may never reach the topic.
var ErrMayBeLost = errors.New("lines may have been lost")

// Ship appends to a topic the lines that it does not hold yet, and returns once they are
// durable. With Follow, it returns only with an error, such as that of ctx. However it
// ends, the next call goes on from the last line that was stored.
//
// It creates the topic if need be, with default settings. It fails with [recordio.ErrNotTopic]
// for a record file, with [recordio.ErrConflict] if the name was used for other input, and with
// [recordio.ErrTakenOver] once another producer has opened the name.
func Ship(ctx context.Context, client *gfs.Client, topic string, cfg Config) error {
	err := ship(ctx, client, topic, cfg)
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: "append to", Path: topic, Err: withoutPath(err, topic)}
}

func ship(ctx context.Context, client *gfs.Client, topic string, cfg Config) error {
	cfg, err := cfg.complete()
	if err != nil {
		return err
	}
	// A slip in the file's name should not create a topic.
	absent := checkRegular(cfg.File)
	if absent != nil && !errors.Is(absent, fs.ErrNotExist) {
		return absent
	}
	if cfg.Follow {
		absent = nil
	}
	if err := needTopic(ctx, client, topic, absent); err != nil {
		return err
	}
	appender, err := recordio.OpenAppender(ctx, client, topic,
		recordio.AppenderConfig{Producer: cfg.Producer, Resume: true, Zstd: cfg.Zstd, Uncompressed: cfg.Uncompressed})
	if err != nil {
		return err
	}
	defer appender.Close() // every batch has had its own answer
	return run(ctx, appender, topic, cfg)
}

// needTopic fails with instead, if that is set, in place of creating the topic.
func needTopic(ctx context.Context, client *gfs.Client, path string, instead error) error {
	info, err := client.Stat(ctx, path)
	if errors.Is(err, fs.ErrNotExist) {
		if instead != nil {
			return instead
		}
		err = recordio.CreateTopic(ctx, client, path, recordio.TopicConfig{})
		if !errors.Is(err, fs.ErrExist) {
			return err
		}
		info, err = client.Stat(ctx, path) // another shipper was first
	}
	switch {
	case err != nil || recordio.IsTopic(info):
		return err
	case info.IsDir():
		return fmt.Errorf("%w, but another kind of directory", recordio.ErrNotTopic)
	}
	return fmt.Errorf("%w, and only a topic can keep a shipper's place; 'gfs topic create NEW --from %s' makes one of a record file", recordio.ErrNotTopic, path)
}

func (c Config) complete() (_ Config, err error) {
	if c.File == "" || c.Producer == "" {
		return c, fault.Errorf(fault.Invalid, "shipping needs a file and a producer's name")
	}
	if _, err := filepath.Match(c.Rotated, ""); err != nil {
		return c, fault.Errorf(fault.Invalid, "the pattern of rotated files, %q, is malformed", c.Rotated)
	}
	c.RotateWait = cmp.Or(c.RotateWait, defaultRotateWait)
	if c.Warn == nil {
		c.Warn = func(err error) { slog.Warn(err.Error()) }
	}
	c.File, err = filepath.Abs(c.File)
	return c, err
}

func checkRegular(name string) error {
	info, err := os.Stat(name)
	if err == nil && !info.Mode().IsRegular() {
		return fault.Errorf(fault.Invalid, "%s is not a regular file", name)
	}
	return err
}

// withoutPath keeps an error from naming the topic twice.
func withoutPath(err error, topic string) error {
	if named, ok := errors.AsType[*fs.PathError](err); ok && named.Path == topic && named.Error() == err.Error() {
		return named.Err
	}
	return err
}
