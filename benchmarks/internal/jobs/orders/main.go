// Orders is the job of the row csv: it sums units and revenue by region and year.
package main

import (
	"fmt"
	"iter"
	"math"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
)

// An order has the four columns, of eight, that the sums need. DuckDB converts no others either.
type order struct {
	Date     time.Time
	Region   string
	Quantity int64
	Price    float64
}

type group struct {
	Region string
	Year   int
}

type sales struct{ Units, Cents int64 }

func add(a, b sales) sales { return sales{a.Units + b.Units, a.Cents + b.Cents} }

func main() {
	mapreduce.Main(&mapreduce.Job[order, group, sales, string]{
		Input: mapreduce.ReadCSV[order](mapreduce.CSVOptions{}),
		Map: func(_ *mapreduce.Task, o order, emit func(group, sales)) error {
			emit(group{o.Region, o.Date.Year()}, sales{o.Quantity, o.Quantity * int64(math.Round(o.Price*100))})
			return nil
		},
		Combine: add,
		Reduce: func(_ *mapreduce.Task, g group, parts iter.Seq[sales], emit func(string)) error {
			var total sales
			for part := range parts {
				total = add(total, part)
			}
			emit(fmt.Sprintf("%s\t%d\t%d\t%d.%02d", g.Region, g.Year, total.Units, total.Cents/100, total.Cents%100))
			return nil
		},
		Output: mapreduce.WriteLines(),
	})
}
