//go:build !linux && !darwin

package disk

import (
	"errors"
	"fmt"
	"math"
	"os"
)

// The client builds everywhere, and never needs these.
var errNoServers = fmt.Errorf("gfs servers run on Linux and macOS only: %w", errors.ErrUnsupported)

func lock(*os.File) error   { return errNoServers }
func unlock(*os.File) error { return errNoServers }

func (f osFile) Sync() error { return syncAll(f.File) }

func (f osFile) Allocated() (int64, error) { return f.Size() }

// MaxOpenFiles returns how many descriptors this process may hold.
func MaxOpenFiles() int { return math.MaxInt32 }

// Space implements FS.
func (OS) Space(string) (Space, error) { return Space{}, errNoServers }

// Held reports whether name is locked, which it never is where no server runs.
func Held(string) bool { return false }
