package testcluster

import (
	"crypto/sha256"
	"encoding/json"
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

// Format returns the format that a master's or a chunkserver's directory is stamped with.
func Format(dir string) (int, error) {
	data, err := os.ReadFile(filepath.Join(dir, "gfs.json"))
	if err != nil {
		return 0, err
	}
	var stamp struct{ Format int }
	err = json.Unmarshal(data, &stamp)
	return stamp.Format, err
}
