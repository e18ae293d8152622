// Package executable identifies the running program, which is also the code of its jobs.
package executable

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
	"runtime"
	"sync"
)

// Platform says where this program runs.
const Platform = runtime.GOOS + "/" + runtime.GOARCH

// Path returns a name under which to read or start this program.
func Path() (string, error) {
	if runtime.GOOS == "linux" {
		return "/proc/self/exe", nil // still this program after a rebuild has replaced the file
	}
	return os.Executable()
}

// Digest returns the digest of this program.
var Digest = sync.OnceValues(func() (string, error) {
	file, err := Open()
	if err != nil {
		return "", err
	}
	defer file.Close()
	return DigestOf(file)
})

// Open opens this program for reading.
func Open() (*os.File, error) {
	path, err := Path()
	if err != nil {
		return nil, err
	}
	return os.Open(path)
}

// DigestOf returns the SHA-256 of r's content, in hex.
func DigestOf(r io.Reader) (string, error) {
	hash := sha256.New()
	_, err := io.Copy(hash, r)
	return hex.EncodeToString(hash.Sum(nil)), err
}
