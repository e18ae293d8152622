package topic

import (
	"context"
	"errors"
	"io/fs"
	"math/rand/v2"
	"path"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
)

// Create makes an empty topic, and its parents.
func Create(ctx context.Context, client *gfs.Client, dir string, settings Settings) error {
	dir, err := checkNew(ctx, client, dir, settings)
	if err != nil {
		return err
	}
	tx := new(gfs.Transaction)
	tx.IfAbsent(dir)
	tx.MkdirAll(dir)
	open, err := furnish(ctx, client, tx, dir, newDescription(settings), Index{})
	if err != nil {
		return err
	}
	defer open.Abort()
	return existsIfRefused(client.Transact(ctx, tx))
}

func newDescription(settings Settings) description {
	return description{Format: format, Identity: rand.Uint64(), Seed: rand.Uint64(), Settings: settings}
}

// checkNew returns the clean path of a topic that could be created.
func checkNew(ctx context.Context, client *gfs.Client, dir string, settings Settings) (string, error) {
	if err := settings.Check(); err != nil {
		return "", err
	}
	if err := client.CheckTransactions(ctx); err != nil {
		return "", err
	}
	switch _, err := client.Stat(ctx, dir); {
	case err == nil:
		return "", fault.Exist
	case !errors.Is(err, fs.ErrNotExist):
		return "", cause(err)
	}
	return clean(dir), CheckOutside(ctx, client, dir)
}

func clean(name string) string { return path.Clean(strings.TrimPrefix(name, "gfs:")) }

// CheckOutside refuses a new path in a topic's directory, where no reader of the topic would look.
func CheckOutside(ctx context.Context, client *gfs.Client, name string) error {
	if parent, err := client.Stat(ctx, path.Dir(clean(name))); err == nil && Is(parent) {
		return fault.Errorf(fault.Invalid, "%s is a topic, which holds only its own segments", parent.Path())
	}
	return nil
}

func existsIfRefused(err error) error {
	if errors.Is(err, gfs.ErrCondition) {
		return fault.Exist
	}
	return err
}

// furnish adds the steps that make a directory a topic, whose open segment follows the imported ones.
func furnish(ctx context.Context, client *gfs.Client, tx *gfs.Transaction, dir string, d description, x Index) (open *gfs.Writer, _ error) {
	segment := segmentPath(dir, d.Imported)
	open, err := client.Create(ctx, segment)
	if err != nil {
		return nil, cause(err)
	}
	tx.Commit(open)
	tx.SetAttribute(segment, openedAttribute, encodeTime(time.Now()))
	tx.SetAttribute(segment, indexAttribute, encode(x))
	tx.Mkdir(path.Join(dir, producersDir))
	// Whoever can get here may add a consumer, and touch no other.
	tx.MkdirMode(path.Join(dir, consumersDir), fs.ModeSticky|0o777)
	tx.SetAttribute(dir, gfs.OpenFileAttribute, path.Base(segment))
	tx.SetAttribute(dir, Attribute, encode(d))
	return open, nil
}
