package stream

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// The properties that have had two names, by the present one.
const (
	reducersKey           = "mapreduce.job.reduces"
	timeoutKey            = "mapreduce.task.timeout"
	keySeparatorKey       = "mapreduce.map.output.key.field.separator"
	partitionerOptionsKey = "mapreduce.partition.keypartitioner.options"
	comparatorKey         = "mapreduce.job.output.key.comparator.class"
	comparatorOptionsKey  = "mapreduce.partition.keycomparator.options"
	inputSeparatorKey     = "mapreduce.input.keyvaluelinerecordreader.key.value.separator"
	outputSeparatorKey    = "mapreduce.output.textoutputformat.separator"
	compressKey           = "mapreduce.output.fileoutputformat.compress"
	codecKey              = "mapreduce.output.fileoutputformat.compress.codec"
	jobNameKey            = "mapreduce.job.name"

	// The task sets these.
	jobIDKey       = "mapreduce.job.id"
	mapsKey        = "mapreduce.job.maps"
	taskIDKey      = "mapreduce.task.id"
	attemptIDKey   = "mapreduce.task.attempt.id"
	isMapKey       = "mapreduce.task.ismap"
	partitionKey   = "mapreduce.task.partition"
	inputFileKey   = "mapreduce.map.input.file"
	inputStartKey  = "mapreduce.map.input.start"
	inputLengthKey = "mapreduce.map.input.length"
)

var oldNames = map[string]string{
	reducersKey:           "mapred.reduce.tasks",
	timeoutKey:            "mapred.task.timeout",
	keySeparatorKey:       "map.output.key.field.separator",
	partitionerOptionsKey: "mapred.text.key.partitioner.options",
	comparatorKey:         "mapred.output.key.comparator.class",
	comparatorOptionsKey:  "mapred.text.key.comparator.options",
	inputSeparatorKey:     "key.value.separator.in.input.line",
	outputSeparatorKey:    "mapred.textoutputformat.separator",
	compressKey:           "mapred.output.compress",
	codecKey:              "mapred.output.compression.codec",
	jobNameKey:            "mapred.job.name",
	jobIDKey:              "mapred.job.id",
	mapsKey:               "mapred.map.tasks",
	taskIDKey:             "mapred.tip.id",
	attemptIDKey:          "mapred.task.id",
	isMapKey:              "mapred.task.is.map",
	partitionKey:          "mapred.task.partition",
	inputFileKey:          "map.input.file",
	inputStartKey:         "map.input.start",
	inputLengthKey:        "map.input.length",
}

var (
	// hadoopKey tells Hadoop's properties from those that a user makes up for a script.
	hadoopKey = regexp.MustCompile(`^(mapreduce|mapred|stream|yarn|dfs|fs|io|ipc|hadoop|textinputformat|aggregate|aggregator)\.` +
		`|^(map\.output|reduce\.output)\.|^tmp(files|jars|archives)$`)
	// tuningKey matches those that say only where and how fast a job runs.
	tuningKey = regexp.MustCompile(`^(yarn|ipc)\.|^io\.(sort\.|file\.buffer\.size$)|^dfs\.(replication|block\.?size|client\..*)$` +
		`|^stream\.(tmpdir|joindelay\.milli|jobconf\.truncate\.limit)$|^hadoop\.tmp\.dir$` +
		`|^mapred(uce)?\.(.*\.)?(memory\.mb|java\.opts|cpu\.vcores|speculative(\..*)?|maxattempts|max\.attempts|log\.level|ulimit` +
		`|queuename|queue\.name|priority|tags|slowstart\..*|running\.(map|reduce)\.limit|jvm\.numtasks|reuse\.jvm\.num\.tasks` +
		`|io\.sort\..*|sort\.spill\.percent|shuffle\..*|ubertask\..*|map\.output\.compress.*|compress\.map\.output` +
		`|split\.maxsize|max\.split\.size|compress(ion)?\.type|input\.dir\.recursive|framework\.name|job\.name|job\.maps|map\.tasks)$`)
)

// properties keep track of which have been read, so that none is silently ignored.
type properties struct {
	values map[string]string // by their present names
	given  map[string]string // the names that the user wrote
	unread []string
	err    error // the first
}

func parseProperties(list []string) *properties {
	p := &properties{values: map[string]string{}, given: map[string]string{}}
	for _, property := range list {
		given, value, ok := strings.Cut(property, "=")
		if !ok || given == "" {
			p.fail("the property %q is not KEY=VALUE", property)
		}
		key := given
		for present, old := range oldNames {
			if given == old {
				key = present
			}
		}
		if !p.has(key) {
			p.unread = append(p.unread, key)
		}
		p.values[key], p.given[key] = value, given
	}
	return p
}

func (p *properties) fail(format string, args ...any) {
	if p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
}

func (p *properties) has(key string) bool { return p.given[key] != "" }

func (p *properties) text(key, otherwise string) string {
	if !p.has(key) {
		return otherwise
	}
	p.unread = slices.DeleteFunc(p.unread, func(other string) bool { return other == key })
	return p.values[key]
}

func (p *properties) separator(key string) string {
	separator := p.text(key, "\t")
	if separator == "" {
		p.fail("%s is empty", p.given[key])
	}
	return separator
}

func (p *properties) number(key string, otherwise, least int) int {
	n, err := strconv.ParseInt(strings.TrimSpace(p.text(key, strconv.Itoa(otherwise))), 10, 32)
	if p.has(key) && (err != nil || int(n) < least) {
		p.fail("%s is %q, and must be a whole number from %d to 2147483647", p.given[key], p.values[key], least)
	}
	return int(n)
}

func (p *properties) flag(key string, otherwise bool) bool {
	value := strings.ToLower(strings.TrimSpace(p.text(key, strconv.FormatBool(otherwise))))
	if value != "true" && value != "false" {
		p.fail("%s is %q, and must be true or false", p.given[key], p.values[key])
	}
	return value == "true"
}

// class returns the simple name of one of Hadoop's own classes. The first that is supported is the default.
func (p *properties) class(key, role string, supported ...string) string {
	given := strings.TrimSpace(p.text(key, supported[0]))
	name := simpleName(given)
	if !slices.Contains(supported, name) {
		p.fail("the %s %s is not supported; use %s", role, given, strings.Join(supported, " or "))
	}
	return name
}

func simpleName(class string) string {
	if !strings.HasPrefix(class, "org.apache.hadoop.") {
		return class
	}
	return class[strings.LastIndex(class, ".")+1:]
}

func (p *properties) keyParts(key string) []keyPart {
	parts, err := parseKeyParts(p.text(key, ""))
	if err != nil {
		p.fail("in %s, %w", p.given[key], err)
	}
	return parts
}

// judgeUnread refuses each remaining property of Hadoop's, unless it is known not to change a result.
func (p *properties) judgeUnread() (warnings []string) {
	for _, key := range p.unread {
		if tuningKey.MatchString(key) {
			warnings = append(warnings, p.given[key]+" has no effect here; it only tunes Hadoop")
		} else if hadoopKey.MatchString(key) {
			p.fail("the property %s is not supported, and could change the result", p.given[key])
		}
	}
	return warnings
}
