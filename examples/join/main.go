// Join adds to each order, from JSON Lines, the name of its customer, from CSV. Orders of unknown customers are left out.
//
//	go run ./examples/join orders.jsonl --join customers=customers.csv
package main

import (
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/flow"
)

type customer struct {
	ID   int
	Name string
}

type order struct {
	ID       int
	Customer int
	Total    float64
}

type joined struct {
	CustomerID int     `csv:"-"`
	Order      int     `csv:"order"`
	Customer   string  `csv:"customer"`
	Total      float64 `csv:"total"`
}

func plan(p *flow.Plan) {
	orders := flow.Read(p, mapreduce.ReadJSONLines[order]())
	customers := flow.ReadNamed(p, "customers", mapreduce.ReadCSV[customer](mapreduce.CSVOptions{}))
	rows := flow.Join(orders, customers, func(o order) int { return o.Customer }, func(c customer) int { return c.ID },
		func(o order, c customer) joined { return joined{c.ID, o.ID, c.Name, o.Total} })
	flow.Sort(rows, func(j joined) int { return j.CustomerID }).Write(mapreduce.WriteCSV[joined](mapreduce.CSVOptions{}))
}

func main() { flow.Main(plan) }
