package topics

import (
	"context"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/mapreduce/coordinator/internal/meter"
	"github.com/gfskit/gfskit/recordio"
)

// A scripted source has topics that misbehave as their names say.
type scripted struct {
	mu     sync.Mutex
	topics map[string]recordio.TopicInfo
	lists  int
}

func (s *scripted) list(context.Context) ([]string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lists++
	return slices.Sorted(maps.Keys(s.topics)), nil
}

func (*scripted) public(context.Context, string) bool { return true }

func (s *scripted) stat(ctx context.Context, topic string) (*recordio.TopicInfo, error) {
	switch topic {
	case "/a-stuck":
		<-ctx.Done()
		return nil, ctx.Err()
	case "/just-removed":
		return nil, fs.ErrNotExist
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return new(s.topics[topic]), nil
}

func (s *scripted) set(topics map[string]recordio.TopicInfo) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.topics = topics
}

// scrape returns each value by its name and labels, with spaces between them.
func scrape(m topicMeter) map[string]float64 {
	values := map[string]float64{}
	m.measure(func(gauge *observe.Gauge, value float64, labels ...string) {
		values[strings.Join(append([]string{gauge.Name}, labels...), " ")] = value
	})
	return values
}

func TestStuckTopicHoldsUpNeitherAScrapeNorOtherTopics(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		source := &scripted{topics: map[string]recordio.TopicInfo{"/a-stuck": {}, "/just-removed": {}, "/snapshot": {Copy: true}, "/events": {
			Config:  recordio.TopicConfig{Keep: time.Hour, KeepBytes: 100 << 20},
			Records: 7, Bytes: 900, Segments: 2, Oldest: began.Add(-time.Minute),
			Consumers: []recordio.ConsumerInfo{{Name: "c", LagRecords: 3, Lag: 20 * time.Second, Missed: 1}},
		}}}
		m := newMeter(t.Context(), source, slog.New(slog.DiscardHandler))
		want := map[string]float64{
			"gfs_topics_listed_timestamp_seconds": float64(began.Unix()), "gfs_topics_omitted topic": 0, "gfs_topics_omitted consumer": 0,
			"gfs_topic_readable /events": 1, "gfs_topic_records /events": 7, "gfs_topic_bytes /events": 900, "gfs_topic_segments /events": 2,
			"gfs_topic_oldest_age_seconds /events": 60, "gfs_topic_max_age_seconds /events": 3960, "gfs_topic_max_bytes /events": 110 << 20,
			"gfs_topic_consumer_lag_records /events c": 3, "gfs_topic_consumer_lag_seconds /events c": 20, "gfs_topic_consumer_missed_records /events c": 1,
		}
		if got := scrape(m); !maps.Equal(got, want) || time.Since(began) != meter.ScrapePatience {
			t.Errorf("after %v the scrape has %v", time.Since(began), got)
		}

		time.Sleep(meter.ReadTimeout)
		want["gfs_topic_readable /a-stuck"] = 0
		if got := scrape(m); !maps.Equal(got, want) || source.lists != 1 {
			t.Errorf("after the timeout and %d listings the scrape has %v", source.lists, got)
		}

		source.set(map[string]recordio.TopicInfo{"/events": {}})
		time.Sleep(time.Hour)
		got := scrape(m)
		for series := range got {
			if strings.Contains(series, "stuck") || strings.Contains(series, "_consumer_") || strings.Contains(series, "_max_") {
				t.Errorf("%s is still there", series)
			}
		}
		if got["gfs_topic_readable /events"] != 1 || source.lists != 2 {
			t.Errorf("after an hour without scrapes, and %d listings, the scrape has %v", source.lists, got)
		}
	})
}

func TestSeriesAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		topics := map[string]recordio.TopicInfo{}
		for i := range maxTopics + 2 {
			topics[fmt.Sprintf("/%04d", i)] = recordio.TopicInfo{}
		}
		var crowd recordio.TopicInfo
		for i := range maxConsumers + 3 {
			crowd.Consumers = append(crowd.Consumers, recordio.ConsumerInfo{Name: fmt.Sprint(i)})
		}
		topics["/0000"], topics["/0001"] = crowd, recordio.TopicInfo{Consumers: []recordio.ConsumerInfo{{Name: "late", Lag: time.Minute}}}
		got := scrape(newMeter(t.Context(), &scripted{topics: topics}, slog.New(slog.DiscardHandler)))
		if len(got) != 3+5*maxTopics+3*maxConsumers || got["gfs_topics_omitted topic"] != 2 || got["gfs_topics_omitted consumer"] != 4 {
			t.Errorf("%d series leave out %v topics and %v consumers", len(got), got["gfs_topics_omitted topic"], got["gfs_topics_omitted consumer"])
		}
		if got["gfs_topic_consumer_lag_seconds /0001 late"] != 60 {
			t.Error("the one consumer that is behind is left out")
		}
	})
}
