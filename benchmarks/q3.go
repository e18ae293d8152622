package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/gfskit/gfskit/benchmarks/internal/rivals"
	"github.com/gfskit/gfskit/benchmarks/internal/tpch"
	"github.com/gfskit/gfskit/internal/testcluster"
)

var q3Row = row{name: "q3", prepare: prepareQ3}

const (
	// The hints give Spark the flow's plan, which is quicker than its own. DuckDB takes them for comments.
	q3SQL = `SELECT /*+ BROADCAST(theirs) */ l_orderkey, sum(l_extendedprice * (1 - l_discount)) AS revenue, o_orderdate, o_shippriority
		FROM lineitem JOIN (
			SELECT /*+ BROADCAST(customer) */ o_orderkey, o_orderdate, o_shippriority
			FROM orders JOIN customer ON o_custkey = c_custkey
			WHERE c_mktsegment = 'BUILDING' AND o_orderdate < DATE '1995-03-15'
		) AS theirs ON l_orderkey = o_orderkey
		WHERE l_shipdate > DATE '1995-03-15'
		GROUP BY l_orderkey, o_orderdate, o_shippriority
		ORDER BY revenue DESC, o_orderdate
		LIMIT 10`
	// duckDBTables goes before it, where Spark has a view of each file.
	duckDBTables = `WITH customer AS (FROM read_parquet($path || '/customer.parquet')),
		orders AS (FROM read_parquet($path || '/orders.parquet')),
		lineitem AS (FROM read_parquet($path || '/lineitem.parquet')) `

	sparkWarmups = 10 // rounds, for the compiler of a session that stays up
)

func prepareQ3(ctx context.Context, l *lab) (*contest, error) {
	dir, want := l.path("tpch"), inOrder(answerQ3(l.scale()))
	size, err := writeTPCH(dir, l.scale())
	if err != nil {
		return nil, err
	}
	inFlow, flowErr := l.buildJob(ctx, "benchmarks/internal/jobs/q3flow")
	byHand, handErr := l.buildJob(ctx, "benchmarks/internal/jobs/q3")
	if err := errors.Join(flowErr, handErr); err != nil {
		return nil, err
	}
	cluster, err := l.startAsItIs(ctx, usualCluster(jobWorkers))
	if err != nil {
		return nil, err
	}
	if _, err := cluster.Run(ctx, "put", "-r", dir, "/tpch"); err != nil {
		return nil, err
	}
	entrant := func(title, program string, flags ...string) contestant {
		args := append([]string{
			"gfs:/tpch/lineitem.parquet", "--master", cluster.Master.Addr,
			"--join", "orders=gfs:/tpch/orders.parquet", "--join", "customer=gfs:/tpch/customer.parquet",
		}, flags...)
		return answerer(title, want, func(ctx context.Context) ([]byte, error) {
			return testcluster.Output(testcluster.Command(ctx, l.path(""), program, args...))
		})
	}
	c := &contest{gfs: entrant("TPC-H Q3, in flow", inFlow), bytes: size, rivals: []contestant{
		entrant("The same plan in hand-written jobs", byHand).toBeat(1 / 1.1),
		entrant("Those jobs, with lineitem in Arrow batches", byHand, "--batches").toBeat(1 / 1.1),
	}}
	return c, errors.Join(l.enterSparkQ3(ctx, c, dir, want), l.enterDuckDBQuery(c, 0, duckDBTables+q3SQL, dir, want))
}

func (l *lab) enterSparkQ3(ctx context.Context, c *contest, dir string, want answerCheck) error {
	var spark *rivals.Spark
	const cold, warm = "Spark, local[2], from spark-submit to the answer, on local files", "Spark, already running and warm, on local files"
	err := l.enter(c, "spark", contestant{name: cold}, func(rival *contestant) (err error) {
		spark, err = rivals.NewSpark(ctx, l.path("spark"))
		*rival = answerer(cold, want, func(ctx context.Context) ([]byte, error) { return spark.Query(ctx, q3SQL, dir) }).toBeat(2)
		rival.noWarmup = true
		return err
	})
	if err != nil {
		return err
	}
	return l.enter(c, "spark", contestant{name: warm}, func(rival *contestant) error {
		session, err := spark.StartSession(q3SQL, dir)
		if err != nil {
			return err
		}
		l.borrowed = append(l.borrowed, session)
		*rival, c.extraWarmups = answerer(warm, want, session.Query), sparkWarmups
		return nil
	})
}

// writeTPCH creates dir, and returns the size of the three tables in it.
func writeTPCH(dir string, scale float64) (total int64, _ error) {
	if err := os.Mkdir(dir, 0o777); err != nil {
		return 0, err
	}
	for name, write := range map[string]func(io.Writer) error{
		"customer": func(w io.Writer) error { return tpch.CustomerTable.Write(w, tpch.Customers(scale)) },
		"orders":   func(w io.Writer) error { return tpch.OrderTable.Write(w, tpch.Orders(scale)) },
		"lineitem": func(w io.Writer) error { return tpch.ItemTable.Write(w, tpch.Items(scale)) },
	} {
		size, err := writeLocal(filepath.Join(dir, name+".parquet"), write)
		if err != nil {
			return 0, err
		}
		total += size
	}
	return total, nil
}

// answerQ3 needs no join of orders and items, since they are made together.
func answerQ3(scale float64) (lines []string) {
	day, buyers := tpch.Date(1995, time.March, 15), map[int64]bool{}
	for customer := range tpch.Customers(scale) {
		buyers[customer.Key] = customer.Segment == "BUILDING"
	}
	type unshipped struct {
		tpch.Order
		revenue int64 // in ten-thousandths
	}
	var all []unshipped
	for order := range tpch.Orders(scale) {
		var revenue int64
		for _, item := range order.Items {
			if item.Shipped > day {
				revenue += item.Price * (100 - item.Discount)
			}
		}
		if revenue > 0 && order.Date < day && buyers[order.Customer] {
			all = append(all, unshipped{order, revenue})
		}
	}
	slices.SortFunc(all, func(a, b unshipped) int {
		return cmp.Or(cmp.Compare(b.revenue, a.revenue), cmp.Compare(a.Date, b.Date))
	})
	for _, o := range all[:min(len(all), 10)] {
		lines = append(lines, fmt.Sprintf("%d\t%d.%04d\t%v\t%d", o.Key, o.revenue/1e4, o.revenue%1e4, o.Date, o.ShipPriority))
	}
	return lines
}
