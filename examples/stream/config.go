package stream

import (
	"cmp"
	"math"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const defaultBatchBytes = 32 << 20

// A config is Params, checked and parsed.
type config struct {
	mapCommand, combineCommand, reduceCommand []string // nil passes records on as they are
	aggregate                                 bool
	reducers                                  int
	batchBytes                                int64

	keyedInput                                               *keyRule // nil unless input lines have keys
	mapOutput, combineOutput, reduceOutput                   keyRule
	mapInputSeparator, reduceInputSeparator, outputSeparator string

	keySeparator        string
	sortBy, partitionBy []keyPart
	partitionByFields   bool

	partitionKeys []string
	sides         []side

	files          map[string]string
	env            []string
	props          *properties
	reporterPrefix string
	anyExitIsFine  bool

	timeout     time.Duration
	compression string
	warnings    []string
}

func newConfig(params Params) (*config, error) {
	files, err := sideFiles(params.Files)
	if err != nil {
		return nil, err
	}
	p := parseProperties(params.Properties)
	c := &config{props: p, files: files, batchBytes: params.BatchBytes}
	c.readFormats()
	c.readShuffle()
	c.readCommands(params)
	c.readEnv(params.Env)
	c.readOutputs(params)
	c.reporterPrefix = p.text("stream.stderr.reporter.prefix", "reporter:")
	c.anyExitIsFine = !p.flag("stream.non.zero.exit.is.failure", true)
	if p.has(timeoutKey) { // zero is none
		c.timeout = max(cmp.Or(time.Duration(p.number(timeoutKey, 0, 0))*time.Millisecond, math.MaxInt64), time.Second)
	}
	c.warnings = append(c.warnings, p.judgeUnread()...)
	return c, p.err
}

// needless warns of a property that the other settings leave unused.
func (c *config) needless(key, when string) {
	if c.props.has(key) {
		c.props.text(key, "")
		c.warnings = append(c.warnings, c.props.given[key]+" has no effect "+when)
	}
}

func (c *config) readFormats() {
	p := c.props
	if p.class("mapred.input.format.class", "input format", "TextInputFormat", "KeyValueTextInputFormat") == "TextInputFormat" {
		c.needless(inputSeparatorKey, "without KeyValueTextInputFormat")
		c.needless("stream.map.input.field.separator", "without KeyValueTextInputFormat")
	} else {
		c.keyedInput = &keyRule{p.separator(inputSeparatorKey), 1}
		if len(c.keyedInput.separator) > 1 {
			p.fail("%s must be one byte", p.given[inputSeparatorKey])
		}
		c.mapInputSeparator = p.text("stream.map.input.field.separator", "\t")
	}
	for _, key := range []string{"stream.map.input", "stream.map.output", "stream.reduce.input", "stream.reduce.output"} {
		p.class(key, "encoding", "text")
	}
	c.mapOutput = keyRule{p.separator("stream.map.output.field.separator"), p.number("stream.num.map.output.key.fields", 1, 1)}
	c.reduceInputSeparator = p.text("stream.reduce.input.field.separator", "\t")
	c.reduceOutput = keyRule{p.separator("stream.reduce.output.field.separator"), p.number("stream.num.reduce.output.key.fields", 1, 1)}
	// A combiner prints as a reducer does, but its output is yet to be partitioned, so its keys must stay whole.
	if c.combineOutput = c.reduceOutput; c.reduceOutput.separator == c.mapOutput.separator {
		c.combineOutput = c.mapOutput
	}

	p.class("mapred.output.format.class", "output format", "TextOutputFormat")
	c.outputSeparator = p.text(outputSeparatorKey, "\t")
	switch {
	case !p.flag(compressKey, false):
		c.needless(codecKey, "without "+compressKey+"=true")
	case !p.has(codecKey):
		p.fail("%s needs %s, since Hadoop's default codec is not supported; use GzipCodec or ZStandardCodec", p.given[compressKey], codecKey)
	case p.class(codecKey, "codec", "GzipCodec", "ZStandardCodec") == "GzipCodec":
		c.compression = "gzip"
	default:
		c.compression = "zstd"
	}
}

func (c *config) readShuffle() {
	const partitionFieldsKey = "num.key.fields.for.partition"
	p := c.props
	c.reducers = p.number(reducersKey, 1, 0)
	c.keySeparator = p.separator(keySeparatorKey)

	c.partitionByFields = p.class("mapred.partitioner.class", "partitioner", "HashPartitioner", "KeyFieldBasedPartitioner") != "HashPartitioner"
	switch {
	case !c.partitionByFields:
		c.needless(partitionerOptionsKey, "without -partitioner KeyFieldBasedPartitioner")
		c.needless(partitionFieldsKey, "without -partitioner KeyFieldBasedPartitioner")
	case p.has(partitionFieldsKey):
		c.partitionBy = []keyPart{{firstField: 1, firstByte: 1, lastField: p.number(partitionFieldsKey, 1, 1)}}
		c.needless(partitionerOptionsKey, "beside "+partitionFieldsKey)
	default:
		c.partitionBy = p.keyParts(partitionerOptionsKey)
	}

	if p.has(comparatorKey) {
		p.class(comparatorKey, "comparator", "KeyFieldBasedComparator")
		c.sortBy = p.keyParts(comparatorOptionsKey)
	} else {
		c.needless(comparatorOptionsKey, "without "+comparatorKey+"=KeyFieldBasedComparator")
	}
}

func (c *config) readCommands(params Params) {
	if params.Mapper != "" && simpleName(params.Mapper) != "IdentityMapper" {
		c.mapCommand = c.command("mapper", params.Mapper)
	} else if c.keyedInput == nil {
		c.props.fail("the job needs a command as its -mapper, unless its input format is KeyValueTextInputFormat; to pass lines on, use -mapper cat")
	}

	switch {
	case params.Reducer == "NONE":
		if c.reducers > 0 && c.props.has(reducersKey) {
			c.warnings = append(c.warnings, "the number of reducers has no effect with -reducer NONE")
		}
		c.reducers = 0
	case params.Reducer == "" || simpleName(params.Reducer) == "IdentityReducer":
	case c.reducers == 0:
		c.warnings = append(c.warnings, "-reducer has no effect with 0 reducers")
	case strings.EqualFold(params.Reducer, "aggregate") || simpleName(params.Reducer) == "ValueAggregatorReducer":
		c.aggregate = true
	default:
		c.reduceCommand = c.command("reducer", params.Reducer)
	}
	c.props.values[reducersKey] = strconv.Itoa(c.reducers)

	switch {
	case params.Combiner == "" || simpleName(params.Combiner) == "IdentityReducer":
	case c.reducers == 0 || c.aggregate:
		c.warnings = append(c.warnings, "-combiner has no effect with 0 reducers, or with -reducer aggregate")
	default:
		c.combineCommand = c.command("combiner", params.Combiner)
	}
}

var (
	javaClass = regexp.MustCompile(`^([a-z]\w*\.){2,}[A-Z][\w$]*$`)
	// A word ends at a space or a quote, even in the middle, and nothing escapes either.
	commandWord = regexp.MustCompile(`'([^']*)'?|"([^"]*)"?|([^ '"]+)`)
	variable    = regexp.MustCompile(`^[A-Za-z_]\w*=`)
)

// command splits a command line as Hadoop does, which is not as a shell does.
func (c *config) command(role, line string) (args []string) {
	if javaClass.MatchString(line) && c.files[line] == "" {
		c.props.fail("the %s %s is a Java class, which is not supported; give a command", role, line)
	}
	for _, match := range commandWord.FindAllStringSubmatch(line, -1) {
		if word := match[1] + match[2] + match[3]; word != "" {
			args = append(args, word)
		}
	}
	if len(args) == 0 {
		c.props.fail("the %s %q names no program", role, line)
		return nil
	}
	// A program may be named by the path from which it is sent.
	if name := filepath.Base(args[0]); c.files[name] != "" && filepath.Clean(c.files[name]) == filepath.Clean(args[0]) {
		args[0] = name
	}
	return args
}

// readEnv takes "A=1 B=2" for two variables, as Hadoop does, but keeps "A=two words" whole.
func (c *config) readEnv(entries []string) {
	for _, entry := range entries {
		if name, _, ok := strings.Cut(entry, "="); !ok || name == "" {
			c.props.fail("-cmdenv %q is not NAME=VALUE", entry)
		}
		for i, word := range strings.Split(entry, " ") {
			if i == 0 || variable.MatchString(word) {
				c.env = append(c.env, word)
			} else {
				c.env[len(c.env)-1] += " " + word
			}
		}
	}
}
