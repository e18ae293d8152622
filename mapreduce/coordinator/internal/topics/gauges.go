package topics

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/mapreduce/coordinator/internal/meter"
	"github.com/gfskit/gfskit/recordio"
)

// Users name topics and consumers, so these bound the series.
const (
	maxTopics    = 1000
	maxConsumers = 5000
)

var (
	listedGauge  = observe.NewGauge("gfs_topics_listed_timestamp_seconds", "When the topics were last listed for these metrics.")
	omittedGauge = observe.NewGauge("gfs_topics_omitted", "Topics, and consumers of the other topics, that have no series because there are too many.", "kind")

	readableGauge = topicGauge("gfs_topic_readable", "Whether the topic's figures could be read. If not, it has no other series.")
	recordsGauge  = topicGauge("gfs_topic_records", "Records that the topic holds.")
	bytesGauge    = topicGauge("gfs_topic_bytes", "Bytes of the topic's segments, counting one replica.")
	segmentsGauge = topicGauge("gfs_topic_segments", "Segments of the topic, with the open one.")
	oldestGauge   = topicGauge("gfs_topic_oldest_age_seconds", "The age of the topic's oldest record, or 0.")
	maxAgeGauge   = topicGauge("gfs_topic_max_age_seconds", "The age by which a record should expire: --keep plus --segment-age. Absent without --keep.")
	maxBytesGauge = topicGauge("gfs_topic_max_bytes", "The size that expiry should hold the topic to: --keep-bytes plus --segment-size. Absent without --keep-bytes.")

	lagRecordsGauge = consumerGauge("gfs_topic_consumer_lag_records", "Records that the topic holds after the consumer's committed place.")
	lagGauge        = consumerGauge("gfs_topic_consumer_lag_seconds", "The age of the oldest record after the consumer's committed place, or 0.")
	missedGauge     = consumerGauge("gfs_topic_consumer_missed_records", "Records after the consumer's committed place that have expired.")
)

func topicGauge(name, help string) *observe.Gauge { return observe.NewGauge(name, help, "topic") }

func consumerGauge(name, help string) *observe.Gauge {
	return observe.NewGauge(name, help, "topic", "consumer")
}

type consumer struct {
	*recordio.ConsumerInfo
	topic  string
	report observe.Report
}

func (m topicMeter) measure(report observe.Report) {
	readings, listed := m.Scrape()
	if !listed.IsZero() {
		report(listedGauge, float64(listed.UnixMilli())/1e3)
	}
	paths := slices.Sorted(maps.Keys(readings))
	report(omittedGauge, float64(max(len(paths)-maxTopics, 0)), "topic")
	var consumers []consumer
	for _, path := range paths[:min(len(paths), maxTopics)] {
		r, report := readings[path], report
		if !r.Public {
			report = report.ToAdmins()
		}
		report(readableGauge, observe.Bool(r.Value != nil), path)
		if r.Value == nil {
			continue
		}
		reportTopic(report, path, r)
		for i := range r.Value.Consumers {
			consumers = append(consumers, consumer{&r.Value.Consumers[i], path, report})
		}
	}

	// If some must be left out, it is those that no alert would be about.
	slices.SortStableFunc(consumers, func(a, b consumer) int {
		return cmp.Or(cmp.Compare(b.Missed, a.Missed), cmp.Compare(b.Lag, a.Lag))
	})
	report(omittedGauge, float64(max(len(consumers)-maxConsumers, 0)), "consumer")
	for _, c := range consumers[:min(len(consumers), maxConsumers)] {
		c.report(lagRecordsGauge, float64(c.LagRecords), c.topic, c.Name)
		c.report(lagGauge, c.Lag.Seconds(), c.topic, c.Name)
		c.report(missedGauge, float64(c.Missed), c.topic, c.Name)
	}
}

func reportTopic(report observe.Report, path string, r meter.Reading[recordio.TopicInfo]) {
	report(recordsGauge, float64(r.Value.Records), path)
	report(bytesGauge, float64(r.Value.Bytes), path)
	report(segmentsGauge, float64(r.Value.Segments), path)
	// The age is as of the reading, or an old reading would look like expiry that is late.
	var age float64
	if !r.Value.Oldest.IsZero() {
		age = max(r.At.Sub(r.Value.Oldest).Seconds(), 0)
	}
	report(oldestGauge, age, path)

	cfg := r.Value.Config.WithDefaults()
	if cfg.Keep > 0 {
		report(maxAgeGauge, cfg.Keep.Seconds()+cfg.SegmentAge.Seconds(), path)
	}
	if cfg.KeepBytes > 0 {
		report(maxBytesGauge, float64(cfg.KeepBytes)+float64(cfg.SegmentBytes), path)
	}
}
