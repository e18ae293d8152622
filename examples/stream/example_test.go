package stream_test

import (
	"context"
	"fmt"
	"log"

	"github.com/gfskit/gfskit/examples/stream"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func Example() {
	job := stream.New(&stream.Params{Mapper: `awk -F, '{print "LongValueSum:" $2 "\t1"}'`, Reducer: "aggregate"})
	result, err := mrtest.Run(context.Background(), job, mrtest.Options{Inputs: mrtest.Files{"visits": "ann,Oslo\nbob,Bern\ncem,Oslo\n"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(result.Output)
	// Output:
	// Bern	1
	// Oslo	2
}
