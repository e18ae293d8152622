package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/recordio"
)

// topicJSON has null for a time or a limit that there is not.
type topicJSON struct {
	Records   int64          `json:"records"`
	Bytes     int64          `json:"bytes"`
	Segments  int64          `json:"segments"`
	Oldest    *time.Time     `json:"oldest"`
	Newest    *time.Time     `json:"newest"`
	Consumers []consumerJSON `json:"consumers"`

	KeepSeconds       *float64 `json:"keep_seconds"`
	KeepBytes         *int64   `json:"keep_bytes"`
	SegmentBytes      int64    `json:"segment_bytes"`
	SegmentAgeSeconds float64  `json:"segment_age_seconds"`
	Snapshot          bool     `json:"snapshot"`
}

func newTopicShowCommand(g *globals) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "show [--json] PATH",
		Short: "Show what a topic holds, its settings, and how far behind its consumers are",
		Example: `  gfs topic show /events
  gfs topic show --json /events | jq '.consumers[].lag_seconds'`,
		Args: operands("PATH"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			topic, err := recordio.StatTopic(cmd.Context(), client, args[0])
			if err != nil {
				return err
			}
			return printTo(cmd, func(out *output) error {
				if asJSON {
					return out.json(describeTopic(topic))
				}
				printTopic(out, args[0], topic)
				return nil
			})
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON object")
	return cmd
}

func describeTopic(topic *recordio.TopicInfo) topicJSON {
	cfg := topic.Config.WithDefaults()
	return topicJSON{
		Records: topic.Records, Bytes: topic.Bytes, Segments: topic.Segments,
		Oldest: unlessZero(topic.Oldest.UTC()), Newest: unlessZero(topic.Newest.UTC()),
		Consumers:   describeConsumers(topic.Consumers),
		KeepSeconds: unlessZero(cfg.Keep.Seconds()), KeepBytes: unlessZero(cfg.KeepBytes),
		SegmentBytes: cfg.SegmentBytes, SegmentAgeSeconds: cfg.SegmentAge.Seconds(),
		Snapshot: topic.Copy,
	}
}

func unlessZero[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	return &value
}

func printTopic(out *output, path string, topic *recordio.TopicInfo) {
	cfg := topic.Config.WithDefaults()
	fmt.Fprintln(out, "Topic:       ", out.name(path))
	if topic.Copy {
		fmt.Fprintln(out, "Snapshot:     yes; nothing expires until 'gfs topic set'")
	}
	fmt.Fprintln(out, "Records:     ", topic.Records)
	fmt.Fprintf(out, "Size:         %s in %s\n", approx(topic.Bytes), plural(topic.Segments, "segment"))
	if topic.Records > 0 {
		fmt.Fprintln(out, "Oldest:      ", localTime(topic.Oldest))
		fmt.Fprintln(out, "Newest:      ", localTime(topic.Newest))
	}
	fmt.Fprintln(out, "Keep:        ", describeLimits(cfg.Keep, cfg.KeepBytes))
	fmt.Fprintln(out, "Segment size:", roundSize(cfg.SegmentBytes)+markDefault(topic.Config.SegmentBytes == 0))
	fmt.Fprintln(out, "Segment age: ", withDays(cfg.SegmentAge)+markDefault(topic.Config.SegmentAge == 0))
	if len(topic.Consumers) > 0 {
		fmt.Fprintln(out)
		printConsumers(out, topic.Consumers)
	}
}

func describeLimits(age time.Duration, bytes int64) string {
	switch {
	case age > 0 && bytes > 0:
		return withDays(age) + ", or the newest " + roundSize(bytes)
	case age > 0:
		return withDays(age)
	case bytes > 0:
		return "the newest " + roundSize(bytes)
	}
	return "everything"
}

// roundSize gives a size as it would be typed, if it is a round one.
func roundSize(bytes int64) string {
	if exact := bytesize.Size(bytes).String(); strings.HasSuffix(exact, "B") {
		return exact
	}
	return approx(bytes)
}

func markDefault(isDefault bool) string {
	if isDefault {
		return " (default)"
	}
	return ""
}

// withDays gives 7d or 1d12h, as a flag takes them.
func withDays(d time.Duration) string {
	const day = 24 * time.Hour
	rest := duration(d % day)
	switch {
	case d < day:
		return rest.String()
	case rest == 0:
		return fmt.Sprintf("%dd", d/day)
	}
	return fmt.Sprintf("%dd%v", d/day, &rest)
}
