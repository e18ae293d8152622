package testcluster

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Fingerprint describes all that is under dir, by path. Two results are equal only if nothing was touched between them.
func Fingerprint(dir string) (map[string]string, error) {
	files := map[string]string{}
	err := filepath.Walk(dir, func(name string, info fs.FileInfo, err error) error {
		if err != nil || info.IsDir() {
			files[name] = ""
			return err
		}
		content, err := os.ReadFile(name)
		files[name] = fmt.Sprint(info.Mode(), info.ModTime(), sha256.Sum256(content))
		return err
	})
	return files, err
}
