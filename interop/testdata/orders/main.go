// Orders reads each Parquet file that it is given into structs, in small splits, and writes
// them beside it as FILE.jsonl and FILE.parquet. A codec may follow a file's name, after a colon.
package main

import (
	"context"
	"log"
	"math/big"
	"os"
	"strings"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

type item struct {
	Name  string `parquet:"name"`
	Count *int16 `parquet:"count"`
}

type order struct {
	OrderID uint64           `parquet:"order_id"`
	Note    *string          `parquet:"note,optional"`
	Paid    *bool            `parquet:"paid,optional"`
	Weight  *float64         `parquet:"weight,optional" json:"-"` // JSON has no NaN
	Price   *string          `parquet:"price,optional,decimal(9,2)"`
	Total   *big.Rat         `parquet:"total,optional,decimal(30,4)"`
	At      *time.Time       `parquet:"at,optional"`
	Clock   *time.Time       `parquet:"clock,optional,local,millis"`
	Day     *time.Time       `parquet:"day,optional,date"`
	Wait    *time.Duration   `parquet:"wait,optional"`
	Items   []item           `parquet:"items,optional"`
	Stock   map[string]int32 `parquet:"stock,optional"`
}

func main() {
	for _, arg := range os.Args[1:] {
		file, codec, _ := strings.Cut(arg, ":")
		for suffix, output := range map[string]mapreduce.Output[order]{
			".jsonl": mapreduce.WriteJSONLines[order](), ".parquet": mrparquet.Write[order](mrparquet.WriteOptions{Compression: codec}),
		} {
			if err := convert(file, file+suffix, output); err != nil {
				log.Fatal(err)
			}
		}
	}
}

func convert(from, to string, output mapreduce.Output[order]) error {
	content, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	job := &mapreduce.MapJob[order, order]{
		Input:  mrparquet.Read[order](mrparquet.ReadOptions{}),
		Map:    func(_ *mapreduce.Task, o order, emit func(order)) error { emit(o); return nil },
		Output: output,
	}
	result, err := mrtest.Run(context.Background(), job, mrtest.Options{Inputs: mrtest.Files{"in": string(content)}, SplitBytes: int64(len(content)/40 + 1)})
	if err != nil {
		return err
	}
	return os.WriteFile(to, []byte(result.Output), 0o666)
}
