//go:build !unix

package child

import (
	"os"
	"syscall"
)

// Workers refuse to start on these systems. These let the client compile.

// NoBlock and noFollow are flags for opening a file.
const NoBlock, noFollow = 0, 0

func attributes(*Account) *syscall.SysProcAttr { return nil }
func ownerOf(os.FileInfo) uint32               { return 0 }
func killGroup(int)                            {}
func inherit(fd int) *os.File                  { return os.NewFile(uintptr(fd), "worker") }

func mapBeacon(*os.File) (*Beacon, error)  { return new(Beacon), nil }
func readNow(uintptr, []byte) (int, error) { return 0, nil }

// SealDescriptors has nothing to do here.
func SealDescriptors() {}
