package main

import (
	"testing"
	"time"
)

func TestParseInstant(t *testing.T) {
	now := time.Date(2026, 3, 10, 12, 0, 0, 0, time.FixedZone("", 2*60*60))
	for text, want := range map[string]string{
		"0s":                          "2026-03-10T10:00:00Z",
		"90m":                         "2026-03-10T08:30:00Z",
		"7d":                          "2026-03-03T10:00:00Z",
		"1d12h":                       "2026-03-08T22:00:00Z",
		"2026-03-01":                  "2026-02-28T22:00:00Z",
		"2026-03-01 09:00":            "2026-03-01T07:00:00Z",
		"2026-03-01 09:00:05":         "2026-03-01T07:00:05Z",
		"2026-03-01T09:00:05":         "2026-03-01T07:00:05Z",
		"2026-03-01T09:00:05.000001Z": "2026-03-01T09:00:05.000001Z",
		"2026-03-01T09:00:05-05:00":   "2026-03-01T14:00:05Z",
		"2026-03-01 09:00:05 +0100":   "2026-03-01T08:00:05Z",

		"": "", "-1h": "", "1d-1h": "", "d": "", "10": "", "09:00": "", "01/03/2026": "", "2026-02-30": "", "yesterday": "",
	} {
		got := ""
		if parsed, ok := parseInstant(text, now); ok {
			got = parsed.UTC().Format(time.RFC3339Nano)
		}
		if got != want {
			t.Errorf("%q is %q, want %q", text, got, want)
		}
	}
}

func TestDurationsAreShownAsTheyAreTyped(t *testing.T) {
	for _, text := range []string{"1s", "1m30s", "16h48m", "1d", "7d", "1d12h", "400d1m"} {
		parsed, err := parseDuration(text)
		if shown := withDays(parsed); err != nil || shown != text {
			t.Errorf("%s is shown as %s (%v)", text, shown, err)
		}
	}
}
