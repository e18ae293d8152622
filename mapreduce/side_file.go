package mapreduce

import (
	"context"
	"errors"
	"io"
	"os"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A sideFileError is no fault of the record that is being read, so that is not skipped for it.
type sideFileError struct{ error }

func (e sideFileError) Unwrap() error { return e.error }

// SideFile returns the local path of one of [Options.SideFiles]. It is fetched to
// a worker when first asked for, and is read-only and executable. A job's side
// files lie in one directory, under their names.
func (t *Task) SideFile(name string) (path string, err error) {
	path, err = t.attempt.SideFile(name)
	if err != nil {
		return path, sideFileError{err}
	}
	return path, nil
}

// ReadSideFile returns all the records of one of [Options.SideFiles], in any format, as for a table to look things up in.
// A bad one is an error, whatever the job may skip. It reads the file at each call, so keep the result for the task.
func ReadSideFile[T any](t *Task, name string, input Input[T]) ([]T, error) {
	path, err := t.SideFile(name)
	if err != nil {
		return nil, err
	}
	records, err := readLocal(t, path, "side file "+name, input)
	if err != nil {
		return nil, sideFileError{err}
	}
	return records, nil
}

func readLocal[T any](t *Task, path, name string, input Input[T]) (records []T, _ error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil || info.Size() == 0 {
		return nil, err
	}
	look := task.Look{
		Input: &pb.InputFile{Name: name, Explicit: true}, Encoding: t.attempt.Program.Encoding,
		File: localFile{format.FileOf(file, info.Size()), file}, Chunks: []gfs.Chunk{{Length: info.Size()}},
	}
	result, err := look.Read(context.Background(), 0, func(split *task.Split) error {
		s := wrapSplit(split)
		return input.Read(s.task, s, func(record T) error {
			t.attempt.Step()
			records = append(records, record)
			return nil
		})
	})
	for _, warning := range result.Warnings {
		t.Warn(warning)
	}
	if len(result.BadRecords) > 0 {
		return nil, Permanent(errors.New(result.BadRecords[0]))
	}
	return records, err
}

type localFile struct {
	format.File
	io.Closer
}
