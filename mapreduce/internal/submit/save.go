package submit

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
)

// A localCopy is an output under a hidden name beside its place.
type localCopy struct {
	*Output
	temp, target string
	replaces     bool
}

// save makes each local output appear whole or not at all, and none before all are on the disk.
func (s *submission) save(ctx context.Context) error {
	var copies []localCopy
	for i := range s.Outputs {
		o := &s.Outputs[i]
		if !o.isLocal() || o.stream {
			continue
		}
		c := localCopy{Output: o, target: search.FollowLinks(filepath.Clean(o.Path)), replaces: s.Overwrite || s.adds(o)}
		c.temp = filepath.Join(filepath.Dir(c.target), ".gfs-"+s.id+"-"+o.Name)
		defer os.RemoveAll(c.temp)
		write := s.saveFile
		if o.isPartitioned() {
			write = s.saveTree
		}
		if err := write(ctx, c); err != nil {
			return o.failure(err)
		}
		copies = append(copies, c)
	}
	for _, c := range copies {
		publish := c.publishFile
		if c.isPartitioned() {
			publish = c.publishTree
		}
		if err := publish(); err != nil {
			return c.failure(err)
		}
		s.warnOfMisnamed(c.Path)
	}
	return nil
}

// saveFile keeps the permissions of a file that it replaces, and the symbolic links that lead to it.
func (s *submission) saveFile(ctx context.Context, c localCopy) error {
	return writeFile(c.temp, func(file *os.File) error {
		old, err := os.Stat(c.target)
		if err == nil {
			err = file.Chmod(old.Mode().Perm())
		}
		if err == nil && s.adds(c.Output) {
			err = copyFrom(file, c.target)
		}
		if old != nil && err != nil {
			return err
		}
		return s.copyOut(ctx, c.Output, file)
	})
}

func copyFrom(w io.Writer, name string) error {
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(w, file)
	return err
}

func writeFile(name string, write func(*os.File) error) error {
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := write(file); err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

func (s *submission) saveTree(ctx context.Context, c localCopy) error {
	root := c.committedAt(s.id)
	entries, err := s.listResult(ctx, root)
	if err != nil {
		return err
	}
	var dirs []string
	for _, info := range entries {
		name := c.temp + filepath.FromSlash(strings.TrimPrefix(info.Path(), root))
		if info.IsDir() {
			dirs, err = append(dirs, name), os.Mkdir(name, 0o777)
		} else {
			err = writeFile(name, func(file *os.File) error { return s.copyPart(ctx, info, file) })
		}
		if err != nil {
			return err
		}
	}
	for _, dir := range dirs {
		if err := syncDir(dir); err != nil {
			return err
		}
	}
	return nil
}

func (c localCopy) publishFile() error {
	if !c.replaces {
		// Unlike a rename, a link refuses a file that has appeared meanwhile. Not every file system has them.
		if os.Link(c.temp, c.Path) == nil {
			return syncDir(filepath.Dir(c.Path))
		}
		if _, err := os.Lstat(c.Path); !errors.Is(err, fs.ErrNotExist) {
			return errOutputExists
		}
	}
	if err := os.Rename(c.temp, c.target); err != nil {
		return err
	}
	return syncDir(filepath.Dir(c.target))
}

// publishTree takes two renames to replace a directory. Between them the old one is whole, under a hidden name.
func (c localCopy) publishTree() error {
	aside := c.temp + "-old"
	if err := syscall.Rename(c.temp, c.target); err == nil { // unlike os.Rename, it replaces an empty directory
		return syncDir(filepath.Dir(c.target))
	} else if !errors.Is(err, fs.ErrExist) {
		return err
	} else if !c.replaces {
		return errOutputExists
	}
	if err := os.Rename(c.target, aside); err != nil {
		return err
	}
	if err := os.Rename(c.temp, c.target); err != nil {
		return errors.Join(err, os.Rename(aside, c.target))
	}
	if err := syncDir(filepath.Dir(c.target)); err != nil {
		return err
	}
	return os.RemoveAll(aside)
}

// syncDir makes new names durable, where the directory allows that: one may be unreadable, or a network's share.
func syncDir(dir string) error {
	err := disk.OS{}.SyncDir(dir)
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}
