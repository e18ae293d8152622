//go:build !unix

package child

import (
	"os"
	"syscall"
)

// Workers refuse to start on these systems. These let the client compile.

func ownGroup() *syscall.SysProcAttr { return nil }
func killGroup(int)                  {}
func inherit(fd int) *os.File        { return os.NewFile(uintptr(fd), "worker") }

func mapBeacon(*os.File) (*Beacon, error)  { return new(Beacon), nil }
func readNow(uintptr, []byte) (int, error) { return 0, nil }
