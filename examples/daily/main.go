// Daily turns events in JSON into a Parquet table with a directory for each day. Each run adds what is
// new in the topic, exactly once, and puts the events that it cannot use aside:
//
//	go run ./examples/daily gfs:/events --incremental --output gfs:/tables/events --bad-records gfs:/dead
//
// Once those are mended, or this program is, they go into the same table:
//
//	go run ./examples/daily gfs:/dead --append --output gfs:/tables/events --bad-records gfs:/dead2
package main

import (
	"errors"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
)

type event struct {
	Time   time.Time `json:"ts" parquet:"ts"`
	User   string    `json:"user" parquet:"user"`
	Path   string    `json:"path" parquet:"path"`
	Status int32     `json:"status" parquet:"status"`
	Millis float64   `json:"ms" parquet:"ms"`
}

func day(e event) string { return e.Time.UTC().Format(time.DateOnly) }

var job = &mapreduce.MapJob[event, event]{
	Input: mapreduce.ReadJSONLines[event](),
	Map: func(_ *mapreduce.Task, e event, emit func(event)) error {
		if e.Time.IsZero() {
			return errors.New("the event has no ts")
		}
		emit(e)
		return nil
	},
	Output: mapreduce.PartitionBy("day", day, mrparquet.Write[event](mrparquet.WriteOptions{})),
}

func main() { mapreduce.Main(job) }
