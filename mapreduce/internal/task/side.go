package task

import (
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// SideFile returns the path of this machine's copy of a side file, which the job's tasks share.
func (a *Attempt) SideFile(name string) (string, error) {
	stored, ok := a.Program.SideFiles[name]
	if !ok {
		return "", fault.Errorf(fault.Invalid, "the job needs the side file %q; give it with --side-file %s=PATH", name, name)
	}
	local := filepath.Join(layout.SideFiles(a.dir), name)
	if _, err := os.Stat(local); err == nil {
		return local, nil
	}
	// Another task may be doing the same, so the copy gets its name only when it is whole.
	partial := filepath.Join(a.scratch(), "side-file")
	if err := errors.Join(os.MkdirAll(filepath.Dir(local), 0o700), a.download(stored, partial)); err != nil {
		return "", err
	}
	return local, os.Rename(partial, local)
}

func (a *Attempt) download(from, to string) error {
	file, chunks, err := a.store.Open(a.ctx, &pb.InputFile{Path: from})
	if err != nil {
		return err
	}
	defer file.Close()
	source := unpadded{file, chunks}
	whole := source.Section(0, source.Size())
	defer whole.Close()
	// It may be a script to run, and no task may change it under the others.
	local, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o500)
	if err != nil {
		return err
	}
	if _, err = io.Copy(local, whole); err != nil {
		return errors.Join(err, local.Close(), os.Remove(to))
	}
	return local.Close()
}
