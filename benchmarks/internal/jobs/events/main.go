// Events is the job of the row json: it counts events by their user's country and their type.
package main

import (
	"fmt"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
)

type event struct {
	ID   int64     `json:"id"`
	Time time.Time `json:"time"`
	Type string    `json:"type"`
	User struct {
		ID      int64  `json:"id"`
		Country string `json:"country"`
	} `json:"user"`
	Value float64 `json:"value"`
}

type group struct{ Country, Type string }

func (g group) String() string { return fmt.Sprintf("%s\t%s", g.Country, g.Type) }

func main() {
	mapreduce.Main(&mapreduce.Job[event, group, int, string]{
		Input: mapreduce.ReadJSONLines[event](),
		Map: func(_ *mapreduce.Task, e event, emit func(group, int)) error {
			emit(group{e.User.Country, e.Type}, 1)
			return nil
		},
		Combine: func(a, b int) int { return a + b },
		Reduce:  mapreduce.Sum[group, int],
		Output:  mapreduce.WriteLines(),
	})
}
