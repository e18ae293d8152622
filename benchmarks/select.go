package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
)

var selectRow = row{name: "select", prepare: prepareSelect}

var selectFlags = []string{
	"--where", `type != "view"`, "--group-by", "user.country", "--aggregate", "n=count(),total=sum(value)", "--sort=-total", "--limit", "5",
	"--format", "tsv",
}

const (
	selectHeader = "user.country\tn\ttotal"
	selectSQL    = `SELECT "user".country, count(*), printf('%.2f', sum(value))
		FROM ` + duckDBActions + `
		WHERE type != 'view'
		GROUP BY "user".country
		ORDER BY sum(value) DESC
		LIMIT 5`
)

func prepareSelect(ctx context.Context, l *lab) (*contest, error) {
	events := l.hourlyEvents()
	path, lines, want := l.path("events.jsonl"), actionLines(events), answerSelect(events)
	if err := os.WriteFile(path, lines, 0o666); err != nil {
		return nil, err
	}
	t, err := l.tableLab(ctx)
	if err != nil {
		return nil, err
	}
	topic, err := t.newFeed(ctx, "/events", aTopic)
	if err != nil {
		return nil, err
	}
	if err := topic.add(ctx, lines); err != nil {
		return nil, err
	}
	title := fmt.Sprintf("gfs run select, on %d events in a topic", events)
	job := answerer(title, inOrder(append([]string{selectHeader}, want...)), func(ctx context.Context) ([]byte, error) {
		return t.cluster.Run(ctx, append([]string{"run", "select", "gfs:" + topic.path}, selectFlags...)...)
	})
	c := &contest{gfs: job, bytes: int64(len(lines))}
	return c, l.enterDuckDBQuery(c, 1.0/3, selectSQL, path, inOrder(want))
}

func answerSelect(events int) (lines []string) {
	counts, cents := map[string]int{}, map[string]int{}
	for a := range actions(events) {
		if a.kind != "view" {
			counts[a.country]++
			cents[a.country] += a.cents
		}
	}
	countries := slices.SortedFunc(maps.Keys(cents), func(a, b string) int { return cmp.Compare(cents[b], cents[a]) })
	for _, country := range countries[:5] {
		lines = append(lines, fmt.Sprintf("%s\t%d\t%d.%02d", country, counts[country], cents[country]/100, cents[country]%100))
	}
	return lines
}
