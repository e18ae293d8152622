package grep_test

import (
	"context"
	"fmt"
	"log"

	"github.com/gfskit/gfskit/examples/grep"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func Example() {
	job := grep.New(&grep.Params{Pattern: "^ERROR"})
	result, err := mrtest.Run(context.Background(), job, mrtest.Options{Inputs: mrtest.Files{"app.log": "INFO up\nERROR disk full\nINFO down\n"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(result.Output)
	// Output:
	// ERROR disk full
}
