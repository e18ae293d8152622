package oplog

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"math"
	mathrand "math/rand/v2"
	"strconv"
	"strings"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/disk"
)

// A directory gets its member ID first, then its files, and last its group. One
// without a group has never voted or stored a command, so it can start over.

// Identify returns the ID of the member that a directory belongs to, and gives a new one an ID.
func Identify(dir *disk.Dir) (uint64, error) {
	if stamp := dir.Stamp; stamp.Server == "" {
		stamp.Server = strconv.FormatUint(1+mathrand.Uint64N(math.MaxInt64), 16)
		if err := dir.Restamp(stamp); err != nil {
			return 0, err
		}
	}
	return strconv.ParseUint(dir.Stamp.Server, 16, 64)
}

// Found starts a new group of voters, from the state that machine has. The
// others Adopt it, and are sent that state by its first leader.
func Found(dir *disk.Dir, voters []*oplogv1.Member, machine Machine) error {
	return initialise(dir, strings.ToLower(rand.Text()[:16]), &oplogv1.FileHeader{Index: 1, Term: 1, Membership: &oplogv1.Membership{Members: voters}}, machine)
}

// Adopt starts an empty log in a group that exists. It knows no member, and so
// cannot campaign, until it has been sent the state.
func Adopt(dir *disk.Dir, group string, machine Machine) error {
	return initialise(dir, group, new(oplogv1.FileHeader), machine)
}

func initialise(dir *disk.Dir, group string, header *oplogv1.FileHeader, machine Machine) error {
	if dir.Stamp.Group != "" {
		return fmt.Errorf("%s already holds a master's data; use an empty directory", dir.Path)
	}
	if err := dir.Upgrade(machine.Format()); err != nil {
		return err
	}
	header.Format, header.FirstSegment = uint32(machine.Format()), 1
	if _, err := writeCheckpoint(dir, Image{header, machine.Freeze()}, nil); err != nil {
		return err
	}
	first, err := createSegment(dir, 1, header.GetFormat(), &oplogv1.Batch{Term: header.GetTerm()})
	if err != nil {
		return err
	}
	first.file.Close()
	stamp := dir.Stamp
	stamp.Group = group
	return dir.Restamp(stamp)
}

// ReadBackup gives a machine the state in a file that an Image was written to.
func ReadBackup(fsys disk.FS, path string, machine Machine) error {
	image, err := readCheckpoint(fsys, path, machine.Load)
	if err == nil {
		image.install()
	}
	return err
}

// ReadSurvivor gives a machine every command in a stopped member's directory,
// and changes nothing there. That includes those not known to be committed,
// since a leader may have acknowledged them.
func ReadSurvivor(dir *disk.Dir, machine Machine) error {
	checkpoint, err := readCheckpoint(dir.FS, dir.Join(checkpointName), machine.Load)
	if err != nil {
		return err
	}
	storage, _, err := readStorage(dir, checkpoint)
	if err != nil {
		return err
	}
	checkpoint.install()
	first, _ := storage.FirstIndex()
	last, _ := storage.LastIndex()
	if last < first {
		return nil
	}
	entries, err := storage.Entries(first, last+1, math.MaxUint64)
	for _, entry := range entries {
		if _, command, ok := cutProposalID(entry.GetData()); ok && !changesMembers(entry) {
			_, applyErr := machine.Apply(command)
			err = cmp.Or(err, applyErr)
		}
	}
	return err
}
