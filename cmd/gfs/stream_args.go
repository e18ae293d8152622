package main

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
)

// A streamLine is what Hadoop's options on a command line say.
type streamLine struct {
	single                         map[string]string // the options that come once, by name
	inputs, files, env, properties []string
	partitionBy                    []string
	warnings                       []string
}

var propertyOfOption = map[string]string{
	"numReduceTasks": "mapreduce.job.reduces",
	"partitioner":    "mapred.partitioner.class",
	"inputformat":    "mapred.input.format.class",
	"outputformat":   "mapred.output.format.class",
	"io":             "stream.map.input",
}

// refusedOptions has the remedy for each.
var refusedOptions = map[string]string{
	"archives":           "send the archive with -files, and unpack it in the command",
	"cacheArchive":       "send the archive with -files, and unpack it in the command",
	"conf":               "give each property with -D",
	"additionalconfspec": "give each property with -D",
	"fs":                 "name the cluster with --master, and its paths with gfs:",
	"dfs":                "name the cluster with --master, and its paths with gfs:",
	"jt":                 "name the cluster with --master",
	"tokenCacheFile":     "use --credentials",
	"libjars":            "no Java class can be loaded",
	"inputreader":        "input is read as lines",
	"lazyOutput":         "every part is written, even if it is empty",
}

// parse takes Hadoop's options, with one dash or two, and sets the others in flags.
func (l *streamLine) parse(args []string, flags *pflag.FlagSet) error {
	l.single = map[string]string{}
	for len(args) > 0 {
		arg := args[0]
		if args = args[1:]; arg == "jar" || strings.HasSuffix(arg, ".jar") {
			return fmt.Errorf("unexpected argument %q; 'gfs stream' takes the place of 'hadoop jar hadoop-streaming.jar'", arg)
		} else if !isOption(arg) {
			return fmt.Errorf("unexpected argument %q; put a command that has spaces in quotes", arg)
		}
		name, value, attached := strings.Cut(strings.TrimPrefix(arg[1:], "-"), "=")
		if property, ok := strings.CutPrefix(arg, "-D"); ok && property != "" {
			name, value, attached = "D", property, true
		}
		take, implied := l.option(name, flags)
		switch {
		case refusedOptions[name] != "":
			return fmt.Errorf("-%s is not supported: %s", name, refusedOptions[name])
		case take == nil:
			return fmt.Errorf("unknown option %s", arg)
		case attached:
		case name == "part-extension" && len(args) > 0 && strings.HasPrefix(args[0], "."):
			value, args = args[0], args[1:]
		case implied != "":
			value = implied
		case len(args) == 0 || l.isKnown(args[0], flags):
			return fmt.Errorf("%s needs a value", arg)
		default:
			value, args = args[0], args[1:]
		}
		err := take(value)
		for (name == "input" || name == "file" || name == "cacheFile") && err == nil && len(args) > 0 && !isOption(args[0]) {
			err, args = take(args[0]), args[1:]
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func isOption(arg string) bool { return strings.HasPrefix(arg, "-") && arg != "-" }

func (l *streamLine) isKnown(arg string, flags *pflag.FlagSet) bool {
	take, _ := l.option(strings.TrimLeft(arg, "-"), flags)
	return isOption(arg) && take != nil
}

// option returns what takes an option's value, or nil, and the value that it implies if it stands without one.
func (l *streamLine) option(name string, flags *pflag.FlagSet) (take func(string) error, implied string) {
	collect := func(list *[]string, split func(string) []string) func(string) error {
		return func(value string) error {
			*list = append(*list, split(value)...)
			return nil
		}
	}
	whole := func(value string) []string { return []string{value} }
	needless := func(string) []string {
		return []string{"-" + name + " has no effect here; see 'gfs jobs show' and 'gfs jobs logs'"}
	}
	switch name {
	case "input":
		return collect(&l.inputs, splitPaths), ""
	case "file", "files", "cacheFile":
		return collect(&l.files, splitPaths), ""
	case "cmdenv":
		return collect(&l.env, whole), ""
	case "D", "jobconf":
		return collect(&l.properties, whole), ""
	case "mapper", "combiner", "reducer", "numReduceTasks", "partitioner", "inputformat", "outputformat", "io":
		return func(value string) error { return l.setOnce(name, value) }, ""
	case "verbose", "debug":
		return collect(&l.warnings, needless), "true"
	case "mapdebug", "reducedebug":
		return collect(&l.warnings, needless), ""
	case "background":
		name = "detach"
	case "info":
		name = "help"
	}
	flag := flags.Lookup(name)
	if len(name) == 1 {
		flag = flags.ShorthandLookup(name)
	}
	if flag == nil {
		return nil, ""
	}
	return func(value string) error {
		if flag.Name == "output" && flag.Changed { // Hadoop would take the first, and pflag the last
			return errors.New("-output is given twice")
		}
		return flags.Set(flag.Name, value)
	}, flag.NoOptDefVal
}

func (l *streamLine) setOnce(name, value string) error {
	if _, given := l.single[name]; given {
		return fmt.Errorf("-%s is given twice", name)
	}
	if value == "" {
		return fmt.Errorf("-%s is empty", name)
	}
	if _, err := strconv.ParseUint(value, 10, 31); name == "numReduceTasks" && err != nil {
		return fmt.Errorf("-numReduceTasks is %q, and must be a whole number, 0 or more", value)
	}
	l.single[name] = value
	return nil
}

// splitPaths splits at commas outside a pattern's braces. The name of a local file stays whole.
func splitPaths(list string) (paths []string) {
	if _, err := os.Stat(list); err == nil {
		return []string{list}
	}
	start, depth := 0, 0
	for i, c := range list {
		switch {
		case c == '{':
			depth++
		case c == '}':
			depth--
		case c == ',' && depth <= 0:
			paths, start = append(paths, list[start:i]), i+1
		}
	}
	return append(paths, list[start:])
}

var uriScheme = regexp.MustCompile(`^([a-z][a-z0-9]*)://`)

// checkSchemes keeps the URI of another store from being taken for a local path.
func checkSchemes(paths ...string) error {
	for _, path := range paths {
		if match := uriScheme.FindStringSubmatch(path); match != nil && match[1] != "file" && match[1] != "gfs" {
			return fmt.Errorf("%s: the scheme %s is not supported; write gfs:/PATH for the cluster, or a local path", path, match[1])
		}
	}
	return nil
}
