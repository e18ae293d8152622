package flow_test

import (
	"context"
	"fmt"
	"log"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/flow"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

// The two countries with the greatest revenue, from orders and their customers.
func Example() {
	type order struct{ Customer, Cents int }
	type customer struct {
		ID      int
		Country string
	}
	type revenue = flow.Pair[string, int]

	plan := func(p *flow.Plan) {
		orders := flow.Read(p, mapreduce.ReadJSONLines[order]())
		customers := flow.ReadNamed(p, "customers", mapreduce.ReadCSV[customer](mapreduce.CSVOptions{}))
		sales := flow.Join(orders, customers, func(o order) int { return o.Customer }, func(c customer) int { return c.ID },
			func(o order, c customer) revenue { return revenue{Key: c.Country, Value: o.Cents} })
		totals := flow.ReduceByKey(sales, func(r revenue) (string, int) { return r.Key, r.Value }, func(a, b int) int { return a + b })
		flow.Top(totals, 2, func(r revenue) int { return r.Value }).Write(mapreduce.WriteJSONLines[revenue]())
	}

	// A command would call flow.Main(plan).
	result, err := mrtest.Run(context.Background(), flow.New("", plan), mrtest.Options{
		Inputs: mrtest.Files{"orders.jsonl": `{"customer": 1, "cents": 500}
{"customer": 2, "cents": 700}
{"customer": 3, "cents": 400}
{"customer": 4, "cents": 100}`},
		Joins: map[string]mrtest.Files{"customers": {"customers.csv": "id,country\n1,PT\n2,KE\n3,PT\n4,NZ\n"}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(result.Output)
	// Output:
	// {"Key":"PT","Value":900}
	// {"Key":"KE","Value":700}
}
