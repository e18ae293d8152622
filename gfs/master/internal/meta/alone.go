package meta

import (
	"log/slog"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplog"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/disk"
)

// FoundAlone starts a group of one in an empty directory, from a store's state.
// The master that is started there fills in its address.
func FoundAlone(dir *disk.Dir, store *Store) error {
	id, err := oplog.Identify(dir)
	if err != nil {
		return err
	}
	return oplog.Found(dir, []*oplogv1.Member{{Id: id}}, store)
}

// LeadAlone starts a new cluster in an empty directory, for tools and tests that need no server.
func LeadAlone(dir *disk.Dir, settings namespace.Settings) (*Leader, *oplog.Log, error) {
	store := New()
	if err := FoundAlone(dir, store); err != nil {
		return nil, nil, err
	}
	log, err := oplog.Open(oplog.Config{Dir: dir, Logger: slog.New(slog.DiscardHandler)}, store)
	if err != nil {
		return nil, nil, err
	}
	leader, err := store.Lead(<-log.Reigns(), settings)
	if err != nil {
		log.Close()
		return nil, nil, err
	}
	return leader, log, nil
}
