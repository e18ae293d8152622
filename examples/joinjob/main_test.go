package main

import (
	"testing"

	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestJoin(t *testing.T) {
	got, err := mrtest.Run(t.Context(), job, mrtest.Options{
		Inputs: mrtest.Files{"orders": `{"id": 12, "customer": 2, "total": 5}
{"id": 11, "customer": 1, "total": 2.5}
{"id": 10, "customer": 2, "total": 7}
{"id": 13, "customer": 9, "total": 1}`},
		Joins:      map[string]mrtest.Files{"customers": {"customers": "name,id\n\"Lee, Bo\",2\nZoë,1\nIdle,3\n"}},
		SplitBytes: 50, Reducers: 3,
	})
	const want = "order,customer,total\n11,Zoë,2.5\n10,\"Lee, Bo\",7\n12,\"Lee, Bo\",5\n"
	if err != nil || got.Output != want || got.Report.Counters["orders_without_customer"] != 1 {
		t.Errorf("got %+v, %v", got, err)
	}
}
