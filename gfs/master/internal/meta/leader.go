package meta

import (
	"crypto/rand"
	"math"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplog"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
)

// Leader is the store with the right to change it, for the length of one reign.
type Leader struct {
	*Store
	*oplog.Reign

	// OnFree, if set before the next Commit, is told of chunks that have lost their last file.
	OnFree func([]namespace.Handle)

	issueMu         sync.Mutex
	handle, version uint64 // the last ones issued
}

// Lead logs the settings, and opens a range of handles and versions that no
// master has used. When it returns, every earlier command has been applied.
func (s *Store) Lead(reign *oplog.Reign, settings namespace.Settings) (*Leader, error) {
	l := &Leader{Store: s, Reign: reign}
	return l, l.startEpoch(settings)
}

// Commit logs a command and returns its result.
func (l *Leader) Commit(cmd *oplogv1.Command) (namespace.ID, error) {
	out, err := l.commit(cmd)
	return out.ID, err
}

func (l *Leader) commit(cmd *oplogv1.Command) (outcome, error) {
	cmd.Time = time.Now().UnixNano()
	data, err := proto.Marshal(cmd)
	if err != nil {
		return outcome{}, err
	}
	result, err := l.Propose(data, priorityOf(cmd))
	if err != nil {
		return outcome{}, err
	}
	out := result.(outcome)
	if len(out.freed) > 0 && l.OnFree != nil {
		l.OnFree(out.freed)
	}
	return out, out.Err
}

func priorityOf(cmd *oplogv1.Command) oplog.Priority {
	switch cmd.GetOp().(type) {
	case *oplogv1.Command_StartEpoch, *oplogv1.Command_Remove, *oplogv1.Command_DiscardDraft,
		*oplogv1.Command_SealChunk, *oplogv1.Command_ExposeChunk, *oplogv1.Command_Sweep, *oplogv1.Command_Revoke:
		return oplog.Essential
	}
	return oplog.Ordinary
}

func (l *Leader) startEpoch(settings namespace.Settings) error {
	start := settings.Command()
	start.SigningKey = []byte(rand.Text())
	// The epoch is the command's own result: the state may already be in a successor's.
	out, err := l.commit(&oplogv1.Command{Op: &oplogv1.Command_StartEpoch{StartEpoch: start}})
	if err == nil {
		l.handle, l.version = uint64(out.epoch)<<32, uint64(out.epoch)<<32
	}
	return err
}

// NewHandle returns a handle that no chunk has had.
func (l *Leader) NewHandle() (namespace.Handle, error) {
	handle, err := l.issue(&l.handle)
	return namespace.Handle(handle), err
}

// NewVersion returns a version above all that this or an earlier leader has used, logged or not.
func (l *Leader) NewVersion() (uint64, error) { return l.issue(&l.version) }

func (l *Leader) issue(last *uint64) (uint64, error) {
	l.issueMu.Lock()
	defer l.issueMu.Unlock()
	if l.Context().Err() != nil {
		return 0, oplog.ErrDeposed
	}
	if uint32(*last) == math.MaxUint32 {
		if err := l.startEpoch(l.Settings()); err != nil {
			return 0, err
		}
	}
	*last++
	return *last, nil
}
