package main

import (
	"encoding/binary"
	"errors"
	"io"
	"os"

	"github.com/gfskit/gfskit/mapreduce"
)

const sideFile = "table"

// broadcast runs a job, and returns the side files that give its output to the next.
// A side file has one part, and joining the parts in dir spares a shuffle to one reducer.
func broadcast(d *mapreduce.Driver, job mapreduce.Program, opts mapreduce.Options, dir string) (map[string]string, error) {
	result, err := d.Step(job, opts)
	if err != nil {
		return nil, err
	}
	file, err := os.CreateTemp(dir, sideFile)
	if err != nil {
		return nil, err
	}
	return map[string]string{sideFile: file.Name()}, errors.Join(result.CopyTo(file), file.Close())
}

// loadOnce fills a table from the side file, unless an earlier task of this process has.
func loadOnce[T, V any](t *mapreduce.Task, table *map[int64]V, entry func(T) (int64, V)) error {
	if *table != nil {
		return nil
	}
	path, err := t.SideFile(sideFile)
	if err != nil {
		return err
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	records := make([]T, len(data)/binary.Size(new(T)))
	if _, err := binary.Decode(data, binary.LittleEndian, records); err != nil {
		return err
	}
	*table = make(map[int64]V, len(records))
	for _, record := range records {
		key, value := entry(record)
		(*table)[key] = value
	}
	return nil
}

// packed is an output of records of a fixed size, end to end.
type packed[T any] struct {
	w       io.Writer
	records []T
}

func (packed[T]) NewWriter(_ *mapreduce.Task, w io.Writer) (mapreduce.Writer[T], error) {
	return &packed[T]{w: w}, nil
}

func (p *packed[T]) Write(record T) error {
	p.records = append(p.records, record)
	return nil
}

func (p *packed[T]) Close() error { return binary.Write(p.w, binary.LittleEndian, p.records) }
