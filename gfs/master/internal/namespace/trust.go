package namespace

import (
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// maxRevoked keeps the list, which every server is sent whole, within a message.
const maxRevoked = 100_000

// Trust returns what servers judge their callers by, or nil. Callers must not change it.
func (s *State) Trust() *gfsv1.Trust { return s.trust }

// setTrust dates each version, so that a master restored from a backup outranks the one it replaces.
func (s *State) setTrust(signingKey []byte, revoked []string) {
	s.trust = &gfsv1.Trust{Version: max(s.trust.GetVersion()+1, s.now), SigningKey: signingKey, Revoked: revoked}
}

func (s *State) revoke(cmd *oplogv1.Revoke) error {
	revoked, signingKey := s.trust.GetRevoked(), s.trust.GetSigningKey()
	i, known := slices.BinarySearch(revoked, cmd.GetKey())
	if err := auth.CheckFingerprint(cmd.GetKey()); err != nil || known {
		return err
	}
	if len(revoked) >= maxRevoked {
		return fault.Errorf(fault.TooLarge, "a cluster can revoke at most %d credentials; move to a new authority", maxRevoked)
	}
	if len(cmd.GetSigningKey()) > 0 {
		signingKey = cmd.GetSigningKey()
	}
	s.setTrust(signingKey, slices.Insert(slices.Clone(revoked), i, cmd.GetKey()))
	return nil
}
