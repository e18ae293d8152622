package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"time"
)

var jsonRow = row{name: "json", prepare: query{
	title: "A job on ReadJSONLines", job: "events", file: "events.jsonl", write: writeEvents, slowest: 1.25,
	sql: `SELECT "user".country, type, count(*)
		FROM read_json($path, format = 'newline_delimited', columns = {
			id: 'BIGINT', time: 'TIMESTAMP', type: 'VARCHAR', "user": 'STRUCT(id BIGINT, country VARCHAR)', value: 'DOUBLE'})
		GROUP BY ALL`,
}.prepare}

// writeEvents writes 4,000,000 events of about 112 bytes at scale 1.
func writeEvents(w io.Writer, scale float64) (answer []string, err error) {
	types := []string{"view", "view", "view", "click", "click", "search", "add_to_cart", "purchase"}
	countries := []string{"US", "US", "US", "IN", "IN", "BR", "DE", "GB", "FR", "JP", "ID", "MX", "NG", "CA", "ES", "IT", "KR", "PL", "AU", "SE"}
	random := rand.New(rand.NewPCG(1, 1))
	counts := map[[2]string]int{}
	at := time.Date(2025, time.March, 1, 0, 0, 0, 0, time.UTC)
	for id := range int(4_000_000 * scale) {
		at = at.Add(time.Duration(random.IntN(1000)) * time.Millisecond)
		kind, country, cents := pick(random, types), pick(random, countries), random.IntN(50_000)
		counts[[2]string{country, kind}]++
		fmt.Fprintf(w, `{"id":%d,"time":"%s","type":"%s","user":{"id":%d,"country":"%s"},"value":%d.%02d}`+"\n",
			id, at.Format(time.RFC3339), kind, random.IntN(1_000_000), country, cents/100, cents%100)
	}
	for group, count := range counts {
		answer = append(answer, fmt.Sprintf("%s\t%s\t%d", group[0], group[1], count))
	}
	return answer, nil
}

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }
