package main

import (
	"fmt"
	"io"
	"iter"
	"math/rand/v2"
	"time"
)

var jsonRow = row{name: "json", prepare: query{
	title: "A job on ReadJSONLines", job: "events", file: "events.jsonl", write: writeEvents, slowest: 1.25,
	sql: `SELECT "user".country, type, count(*) FROM ` + duckDBActions + ` GROUP BY ALL`,
}.prepare}

// An action is an event of the rows json, select and head.
type action struct {
	id, user, cents int
	at              time.Time
	kind, country   string
}

const (
	actionBytes   = 112 // about, as a line
	duckDBActions = `read_json($path, format = 'newline_delimited', columns = {
		id: 'BIGINT', time: 'TIMESTAMP', type: 'VARCHAR', "user": 'STRUCT(id BIGINT, country VARCHAR)', value: 'DOUBLE'})`
)

// actions gives the first n of a series that is always the same.
func actions(n int) iter.Seq[action] {
	types := []string{"view", "view", "view", "click", "click", "search", "add_to_cart", "purchase"}
	countries := []string{"US", "US", "US", "IN", "IN", "BR", "DE", "GB", "FR", "JP", "ID", "MX", "NG", "CA", "ES", "IT", "KR", "PL", "AU", "SE"}
	return func(yield func(action) bool) {
		random := rand.New(rand.NewPCG(1, 1))
		at := time.Date(2025, time.March, 1, 0, 0, 0, 0, time.UTC)
		for id := range n {
			at = at.Add(time.Duration(random.IntN(1000)) * time.Millisecond)
			a := action{id: id, at: at, kind: pick(random, types), country: pick(random, countries), cents: random.IntN(50_000), user: random.IntN(1_000_000)}
			if !yield(a) {
				return
			}
		}
	}
}

func (a action) appendLine(b []byte) []byte {
	return fmt.Appendf(b, `{"id":%d,"time":"%s","type":"%s","user":{"id":%d,"country":"%s"},"value":%d.%02d}`+"\n",
		a.id, a.at.Format(time.RFC3339), a.kind, a.user, a.country, a.cents/100, a.cents%100)
}

func actionLines(n int) (lines []byte) {
	for a := range actions(n) {
		lines = a.appendLine(lines)
	}
	return lines
}

// writeEvents writes 4,000,000 events at scale 1.
func writeEvents(w io.Writer, scale float64) (answer []string, err error) {
	counts := map[[2]string]int{}
	var line []byte
	for a := range actions(int(4_000_000 * scale)) {
		counts[[2]string{a.country, a.kind}]++
		line = a.appendLine(line[:0])
		if _, err := w.Write(line); err != nil {
			return nil, err
		}
	}
	for group, count := range counts {
		answer = append(answer, fmt.Sprintf("%s\t%s\t%d", group[0], group[1], count))
	}
	return answer, nil
}

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }
