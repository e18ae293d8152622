package query

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

// programFor prepares a Select as Run does, with files for its sample.
func programFor(t *testing.T, s Select, sample mrtest.Files) (mapreduce.Program, error) {
	t.Helper()
	dir := t.TempDir()
	for name, content := range sample {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s.Format.Name = cmp.Or(s.Format.Name, "tsv")
	p, table, err := s.prepare(t.Context(), &mapreduce.Options{Inputs: []string{dir}})
	if err != nil {
		return nil, err
	}
	table.Close()
	return program(p), nil
}

func runSelect(t *testing.T, s Select, opts mrtest.Options) *mrtest.Result {
	t.Helper()
	job, err := programFor(t, s, opts.Inputs)
	if err != nil {
		t.Fatalf("%+v: %v", s, err)
	}
	result, err := mrtest.Run(t.Context(), job, opts)
	if err != nil {
		t.Fatalf("%+v: %v", s, err)
	}
	return result
}

// tsv takes rows with "|" between them, and spaces between their cells.
func tsv(rows string) string { return strings.NewReplacer(" ", "\t", "|", "\n").Replace(rows) + "\n" }

var sales = mrtest.Files{
	"a.csv": "city,item,price,n\nRome,tea,1.50,2\nOslo,jam,4,1\nRome,jam,1.5,\n",
	"b.csv": "n,price,item,city\n5,0.10,tea,Oslo\n1,4.00,tea,\n2,,jam,Bern\n",
}

func TestEachCombinationOfFlags(t *testing.T) {
	for _, c := range []struct {
		Select
		want string
	}{
		{Select{Where: "n > 1"}, "city item price n|Rome tea 1.50 2|Oslo tea 0.10 5|Bern jam  2"},
		{Select{Columns: "item,twice=n*2", Where: "city == 'Rome'"}, "item twice|tea 4|jam "},
		{Select{Columns: "n,*,twice=n*2,item=upper(item)", Limit: new(1)}, "n city item price twice|2 Rome TEA 1.50 4"},
		{Select{Columns: "city,n", Limit: new(4)}, "city n|Rome 2|Oslo 1|Rome |Oslo 5"},
		{Select{Columns: "city,n", Limit: new(0)}, "city n"},
		{Select{Columns: "city,item", Sort: "-price"}, "city item|Oslo jam| tea|Rome tea|Rome jam|Oslo tea|Bern jam"},
		{Select{Columns: "item,n=-n", Sort: "n", Limit: new(3)}, "item n|tea -5|tea -2|jam -2"},
		{Select{Columns: "item,n", Sort: "item,-n*price", Limit: new(2)}, "item n|jam 1|jam "},
		{Select{GroupBy: "item,big=n>1"}, "item big|jam false|jam true|jam |tea false|tea true"},
		{Select{GroupBy: "price", Aggregate: "count()"}, "price count()|0.10 1|1.50 2|4.00 2| 1"},
		{Select{GroupBy: "city", Aggregate: "rows=count()", Limit: new(2)}, "city rows|Bern 1|Oslo 2"},
		{Select{GroupBy: "city", Aggregate: "rows=count()", Sort: "-rows"}, "city rows|Oslo 2|Rome 2|Bern 1| 1"},
		{Select{GroupBy: "city", Aggregate: "rows=count()", Sort: "count(),-city", Limit: new(3)}, "city rows|Bern 1| 1|Rome 2"},
		{Select{GroupBy: "city", Sort: "-sum(n)", Limit: new(1)}, "city|Oslo"},
		{Select{GroupBy: "city", Aggregate: "count()", Limit: new(0)}, "city count()"},
		{Select{Aggregate: "count(),count(n),sum(price),max(city)", Sort: "count()"}, "count() count(n) sum(price) max(city)|6 5 11.10 Rome"},
		{Select{Aggregate: "count(),sum(n)", Where: "n > 9"}, "count() sum(n)|0 "},
		{Select{GroupBy: "city", Aggregate: "count()", Where: "n > 9"}, "city count()"},
	} {
		for _, opts := range []mrtest.Options{{Inputs: sales}, {Inputs: sales, SplitBytes: 20, Reducers: 3}} {
			if got := runSelect(t, c.Select, opts).Output; got != tsv(c.want) {
				t.Errorf("%+v with %d reducers: got\n%swant\n%s", c.Select, opts.Reducers, got, tsv(c.want))
			}
		}
	}
}

func TestAnEmptyInputHasAnyColumn(t *testing.T) {
	for want, s := range map[string]Select{
		"a b":     {Columns: "a,b", Sort: "c"},
		"a n":     {GroupBy: "a", Aggregate: "n=count()", Sort: "n"},
		"n ms|0 ": {Aggregate: "n=count(),ms=sum(ms)", Where: "status >= 500"},
	} {
		if got := runSelect(t, s, mrtest.Options{Inputs: mrtest.Files{"a.jsonl": ""}, Reducers: 2}).Output; got != tsv(want) {
			t.Errorf("%+v: got %q, want %q", s, got, tsv(want))
		}
	}
}

func TestPartitions(t *testing.T) {
	for _, c := range []struct {
		Select
		want map[string]string
	}{
		{Select{Columns: "city,n", Where: "n < 3", PartitionBy: "item"}, map[string]string{"item=jam": "city n|Oslo 1|Bern 2", "item=tea": "city n|Rome 2| 1"}},
		{Select{Columns: "item,n", Sort: "-n", Limit: new(3), PartitionBy: "item,big=n>2"}, map[string]string{
			"item=jam/big=false": "item n|jam 2", "item=tea/big=false": "item n|tea 2", "item=tea/big=true": "item n|tea 5",
		}},
		{Select{Aggregate: "n=count()", Where: "price > 1", PartitionBy: "dear=price>2"}, map[string]string{"dear=false": "n|2", "dear=true": "n|2"}},
		{Select{GroupBy: "c=city", Aggregate: "n=sum(n)", Where: "n == 1", Sort: "n", PartitionBy: "town=c"}, map[string]string{
			"town=Oslo": "c n|Oslo 1", "town=__HIVE_DEFAULT_PARTITION__": "c n| 1",
		}},
	} {
		want := mrtest.Files{}
		for dir, rows := range c.want {
			want[dir+"/part.tsv"] = tsv(rows)
		}
		if got := runSelect(t, c.Select, mrtest.Options{Inputs: sales, SplitBytes: 30, Reducers: 2}).Partitions; !maps.Equal(got, want) {
			t.Errorf("%+v: got %q, want %q", c.Select, got, want)
		}
	}
}

func TestMistakesAreRefusedWithTheirFlag(t *testing.T) {
	for want, s := range map[string]Select{
		"--columns: there is no column citty; did you mean city?":             {Columns: "citty"},
		"--where: there is no column prize; did you mean price?":              {Where: "prize > 1"},
		"--group-by: there is no column iten; did you mean item?":             {GroupBy: "iten"},
		"--aggregate: there is no column pirce; did you mean price?":          {Aggregate: "sum(pirce)"},
		"--sort: there is no column pirce; did you mean price?":               {Columns: "city", Sort: "-pirce"},
		"--sort: the result has no column totl; did you mean total?":          {Aggregate: "total=sum(n)", GroupBy: "city", Sort: "totl"},
		"--sort: groups are sorted by one of their columns":                   {GroupBy: "city", Sort: "price"},
		"--sort: to sort downwards, write -n":                                 {Sort: "n DESC"},
		"--aggregate: two columns of the result are named \"n\"":              {GroupBy: "n", Aggregate: "n=count()"},
		"--partition-by: readers would take the field \"city\"":               {PartitionBy: "city=item"},
		"--partition-by: the partition key \"item\" is given twice":           {PartitionBy: "item,item"},
		"--partition-by: half has the type float, which cannot name a direct": {PartitionBy: "half=n/2"},
		"--sort: 2 is the same for every row":                                 {Sort: "-2"},
		"--sort: 2 is the same for every group":                               {GroupBy: "city", Sort: "2"},
		"--group-by: 1 is the same for every row":                             {GroupBy: "1"},
		"--schema: ": {Hints: Hints{Schema: "n=number?"}},
	} {
		if _, err := programFor(t, s, sales); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%+v: got %v, want %s", s, err, want)
		}
	}
}

func TestARowThatFailsCountsNowhere(t *testing.T) {
	const overflows = `{"k":"b","n":9223372036854775807}`
	inputs := mrtest.Files{"a.jsonl": `{"k":"a","n":1}` + "\n" + overflows + "\n" + `{"k":"a","n":2}` + "\n" + strings.Replace(overflows, "b", "a", 1) + "\n"}
	for want, s := range map[string]Select{
		"k rows twice|a 2 6": {GroupBy: "k", Aggregate: "rows=count(),twice=sum(n*2)"},
		"k twice|a 2|a 4":    {Columns: "k,twice=n*2"},
		"k n|a 2|a 1":        {Sort: "-n*2", Limit: new(3)},
	} {
		result := runSelect(t, s, mrtest.Options{Inputs: inputs, KeepBadRecords: true})
		if result.Output != tsv(want) || strings.Count(result.BadRecords, "\n") != 2 {
			t.Errorf("%+v: got %q and the bad records %s, want %q and two", s, result.Output, result.BadRecords, tsv(want))
		}
		again := runSelect(t, Select{Aggregate: "sum(n)"}, mrtest.Options{Inputs: mrtest.Files{"bad.jsonl": result.BadRecords}})
		if want := tsv("sum(n)|18446744073709551614"); again.Output != want {
			t.Errorf("%+v: its bad records give %q, want %q", s, again.Output, want)
		}
	}
}

// The least memory holds neither these groups nor these leaders, and half of the rows have one key.
func TestMoreThanMemoryHolds(t *testing.T) {
	const rows, limit = 80_000, 50_000
	r, sums, input := rand.New(rand.NewPCG(1, 2)), map[int]int{}, []byte("k,n\n")
	var all [][2]int
	for range rows {
		k, n := r.IntN(2)*r.IntN(100_000), r.IntN(10)
		sums[k] += n
		all, input = append(all, [2]int{k, n}), fmt.Appendf(input, "%d,%d\n", k, n)
	}
	var groups [][2]int
	for _, k := range slices.Sorted(maps.Keys(sums)) {
		groups = append(groups, [2]int{k, sums[k]})
	}
	check := func(s Select, want [][2]int) *mapreduce.Report {
		s.Sort, s.Limit = "-n", new(limit)
		slices.SortStableFunc(want, func(a, b [2]int) int { return b[1] - a[1] })
		text := []byte("k\tn\n")
		for _, row := range want[:min(len(want), limit)] {
			text = fmt.Appendf(text, "%d\t%d\n", row[0], row[1])
		}
		result := runSelect(t, s, mrtest.Options{Inputs: mrtest.Files{"a.csv": string(input)}, TaskMemory: 32 << 20, Reducers: 2})
		if result.Output != string(text) {
			t.Errorf("%+v: got %.200q, want %.200q", s, result.Output, text)
		}
		return result.Report
	}
	if emitted := check(Select{}, all).Counters["map_output_records"]; emitted <= limit {
		t.Errorf("%d rows were emitted, so all the leaders were in memory together", emitted)
	}
	emitted := int(check(Select{GroupBy: "k", Aggregate: "n=sum(n)"}, groups).Counters["map_output_records"]) - len(groups)
	if emitted <= len(groups) || emitted > rows*2/3 {
		t.Errorf("%d partials were emitted for %d groups; want more, since not all fit, but few for the hot key", emitted, len(groups))
	}
}

func TestCumulativeRunsEqualOneRun(t *testing.T) {
	for _, s := range []Select{
		{Aggregate: "count(),sum(price),mean(n)"},
		{GroupBy: "city", Aggregate: "min(price),max(item)"},
		{GroupBy: "item", Aggregate: "n=sum(n)", Sort: "-n", Limit: new(1)},
	} {
		job, err := programFor(t, s, sales)
		if err != nil {
			t.Fatal(err)
		}
		series, opts := mrtest.Series{Cumulative: true}, mrtest.Options{Inputs: mrtest.Files{}, Reducers: 2}
		for _, name := range []string{"b.csv", "a.csv"} {
			opts.Inputs[name] = sales[name]
			got, err := series.Run(t.Context(), job, opts)
			if err != nil {
				t.Fatal(err)
			}
			if want := runSelect(t, s, opts).Output; got.Output != want {
				t.Errorf("%+v after %s: got %q, want %q", s, name, got.Output, want)
			}
		}
	}
}
