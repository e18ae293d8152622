package mrparquet_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

// One job turns CSV into Parquet. Another reads two of its columns, in the rows that meet a condition.
func Example_structs() {
	type sale struct {
		City  string    `parquet:"city"`
		Day   time.Time `parquet:"day,date"`
		Price string    `parquet:"price,decimal(9,2)"`
	}
	write := &mapreduce.MapJob[sale, sale]{
		Input:  mapreduce.ReadCSV[sale](mapreduce.CSVOptions{}),
		Map:    func(_ *mapreduce.Task, s sale, emit func(sale)) error { emit(s); return nil },
		Output: mrparquet.Write[sale](mrparquet.WriteOptions{Compression: "zstd"}),
	}

	type price struct {
		City  string
		Price float64
	}
	read := &mapreduce.MapJob[price, price]{
		Input:  mrparquet.Read[price](mrparquet.ReadOptions{Where: []mrparquet.Condition{{Column: "price", Op: ">", Value: 5}}}),
		Map:    func(_ *mapreduce.Task, p price, emit func(price)) error { emit(p); return nil },
		Output: mapreduce.WriteJSONLines[price](),
	}

	file := "city,day,price\nOslo,2024-01-31,4.99\nBern,2024-02-01,12.50\n"
	for _, job := range []mapreduce.Program{write, read} {
		result, err := mrtest.Run(context.Background(), job, mrtest.Options{Inputs: mrtest.Files{"sales": file}})
		if err != nil {
			log.Fatal(err)
		}
		file = result.Output
	}
	fmt.Print(file)
	// Output: {"City":"Bern","Price":12.5}
}
