package wordcount_test

import (
	"context"
	"fmt"
	"log"

	"github.com/gfskit/gfskit/examples/wordcount"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func Example() {
	job := wordcount.New(&wordcount.Params{Top: 2})
	result, err := mrtest.Run(context.Background(), job, mrtest.Options{Inputs: mrtest.Files{"verse": "To be, or not to be"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(result.Output)
	// Output:
	// be	2
	// to	2
}
