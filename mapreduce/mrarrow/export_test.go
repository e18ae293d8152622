package mrarrow

import (
	"bytes"
	"io"
)

// CheckFile decodes every batch of an IPC file, without the cost of a job.
func CheckFile(data []byte) error {
	f, err := openFile(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))))
	for i := 0; err == nil && i < len(f.batches); i++ {
		_, err = f.batch(f.batches[i])
	}
	return err
}
