// Package auth holds the shared secret that keeps other users of a machine
// away from a cluster.
package auth

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/gfskit/gfskit/internal/disk"
)

const formatVersion = 1

// Secret is what a caller must present. The empty secret admits everyone.
type Secret string

type credentialsFile struct {
	Version int    `json:"version"`
	Secret  Secret `json:"secret"`
}

// Admits reports whether a caller that presents other may be served.
func (s Secret) Admits(other Secret) bool {
	return s == "" || subtle.ConstantTimeCompare([]byte(s), []byte(other)) == 1
}

// Load reads a credentials file. The empty name gives the empty secret.
func Load(file string) (Secret, error) {
	if file == "" {
		return "", nil
	}
	data, err := os.ReadFile(file)
	if err != nil {
		return "", fmt.Errorf("cannot read the credentials: %w", err)
	}
	var content credentialsFile
	err = json.Unmarshal(data, &content)
	switch {
	case err == nil && content.Version > formatVersion:
		return "", fmt.Errorf("%s was written by a newer gfs; upgrade this one", file)
	case err != nil || content.Secret == "":
		return "", fmt.Errorf("%s is not a gfs credentials file", file)
	}
	return content.Secret, nil
}

// Generate writes a new secret to a file that only its owner can read, unless
// the file already holds one.
func Generate(file string) (Secret, error) {
	secret, err := Load(file)
	if !errors.Is(err, fs.ErrNotExist) {
		return secret, err
	}
	secret = Secret(rand.Text())
	data, err := json.Marshal(credentialsFile{formatVersion, secret})
	if err != nil {
		return "", err
	}
	return secret, disk.WriteFile(disk.OS{}, file, data)
}
