package gfs_test

import (
	"context"
	"errors"
	"log"

	"github.com/gfskit/gfskit/gfs"
)

// This ends one file of a log and starts the next. Of any number of rivals, one succeeds.
func ExampleClient_Transact() {
	ctx := context.Background()
	client, err := gfs.Connect(ctx, gfs.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	next, err := client.Create(ctx, "/log/8")
	if err != nil {
		log.Print(err)
		return
	}
	defer next.Abort()

	var t gfs.Transaction
	t.IfAttribute("/log", "open", "7")
	t.MakeFinal("/log/7")
	t.Commit(next)
	t.SetAttribute("/log", "open", "8")
	if err := client.Transact(ctx, &t); errors.Is(err, gfs.ErrCondition) {
		log.Print("somebody else was first")
	} else if err != nil {
		log.Print(err)
	}
}
