package mapreduce_test

import (
	"fmt"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestASideFileIsReadInAnyFormatAndIsNoBadRecord(t *testing.T) {
	type price struct {
		Name  string
		Cents int
	}
	job := &mapreduce.MapJob[string, string]{
		Input: mapreduce.ReadLines(), Output: mapreduce.WriteLines(),
		Map: func(t *mapreduce.Task, line string, emit func(string)) error {
			prices, err := mapreduce.ReadSideFile(t, "prices", mapreduce.ReadCSV[price](mapreduce.CSVOptions{}))
			if err == nil {
				emit(fmt.Sprint(line, prices))
			}
			return err
		},
	}
	opts := mrtest.Options{Inputs: mrtest.Files{"in": "a"}, KeepBadRecords: true}
	for content, want := range map[string]string{"\ufeffcents;name\r\n5;tea\r\n7;jam\r\n": "a[{tea 5} {jam 7}]\n", "": "a[]\n"} {
		opts.SideFiles = mrtest.Files{"prices": content}
		if got := try(t, job, opts); got.Output != want {
			t.Errorf("got %q, want %q", got.Output, want)
		}
	}
	opts.SideFiles = mrtest.Files{"prices": "name,cents\ntea,5\njam,free\n"}
	_, err := mrtest.Run(t.Context(), job, opts)
	expectError(t, err, "side file prices, line 3", "free")
	opts.SideFiles = nil
	_, err = mrtest.Run(t.Context(), job, opts)
	expectError(t, err, "--side-file prices=PATH")
}
