package merge_test

import (
	"context"
	"fmt"
	"log"

	"github.com/gfskit/gfskit/examples/merge"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func Example() {
	job := merge.New(&merge.Params{Header: true, Key: 2, Numeric: true})
	result, err := mrtest.Run(context.Background(), job, mrtest.Options{Inputs: mrtest.Files{"a.csv": "city,sales\nOslo,10\n", "b.csv": "city,sales\nBern,9\n"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(result.Output)
	// Output:
	// city,sales
	// Bern,9
	// Oslo,10
}
