// Hotkey has the flows of the study hot-key. Each shuffles whole clicks by their user, and
// prints how many records it then made, how many clicks are in them, and a sum of their hashes.
//
//	hotkey --plan left|right clicks.jsonl --join tags=tags.jsonl
//	hotkey --plan group clicks.jsonl
package main

import (
	"flag"
	"fmt"
	"iter"

	"github.com/cespare/xxhash/v2"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/flow"
)

type click struct {
	User, Time uint64
	Page       string
}

type tag struct{ User, Tag uint64 }

type digest struct{ Records, Clicks, Hashes uint64 }

func (c click) hash() uint64 { return xxhash.Sum64String(c.Page) ^ c.Time }

func (c click) user() uint64 { return c.User }
func (t tag) user() uint64   { return t.User }

func tagged(c click, t tag) digest { return digest{1, 1, c.hash() * t.Tag} }

// visit makes one record of a user's clicks, which must come in the order of their times.
func visit(_ *mapreduce.Task, user uint64, clicks iter.Seq[click], emit func(digest)) error {
	sum, latest := digest{Records: 1}, uint64(0)
	for c := range clicks {
		if c.User != user || c.Time < latest {
			return mapreduce.Permanent(fmt.Errorf("user %d has the click %v after the time %d", user, c, latest))
		}
		sum.Clicks, sum.Hashes, latest = sum.Clicks+1, sum.Hashes+c.hash(), c.Time
	}
	emit(sum)
	return nil
}

func main() {
	plan := flag.String("plan", "group", "left or right, for the clicks' side of a join; or group")
	flow.Main(func(p *flow.Plan) {
		clicks := flow.Read(p, mapreduce.ReadJSONLines[click]())
		tags := func() flow.Collection[tag] { return flow.ReadNamed(p, "tags", mapreduce.ReadJSONLines[tag]()) }
		switch *plan {
		case "left":
			report(flow.Join(clicks, tags(), click.user, tag.user, tagged))
		case "right":
			report(flow.Join(tags(), clicks, tag.user, click.user, func(t tag, c click) digest { return tagged(c, t) }))
		case "group":
			report(flow.Group(clicks, click.user, func(c click) uint64 { return c.Time }, visit))
		}
	})
}

func report(digests flow.Collection[digest]) {
	total := flow.ReduceByKey(digests, func(d digest) (bool, digest) { return true, d }, func(a, b digest) digest {
		return digest{a.Records + b.Records, a.Clicks + b.Clicks, a.Hashes + b.Hashes}
	})
	flow.Map(total, func(p flow.Pair[bool, digest]) string {
		return fmt.Sprintf("%d\t%d\t%d", p.Value.Records, p.Value.Clicks, p.Value.Hashes)
	}).Write(mapreduce.WriteLines())
}
