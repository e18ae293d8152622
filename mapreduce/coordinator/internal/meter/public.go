package meter

import (
	"context"
	"errors"
	"io/fs"
	"path"

	"github.com/gfskit/gfskit/gfs"
)

// IsOpen reports whether every user may look into a directory, given a way to it.
func IsOpen(dir *gfs.FileInfo) bool {
	const othersMayList = 0o005
	return dir.Mode()&othersMayList == othersMayList
}

// IsPublic reports whether every user could find out what is at an absolute path, and look into it if it is a directory.
func IsPublic(ctx context.Context, client *gfs.Client, name string) bool {
	for ; ; name = path.Dir(name) {
		info, err := client.Stat(ctx, name)
		if err != nil && !errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir() && !IsOpen(info) {
			return false
		}
		if name == path.Dir(name) {
			return name == "/"
		}
	}
}
