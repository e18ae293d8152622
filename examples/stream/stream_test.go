package stream_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/examples/stream"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

const (
	comparator  = "mapreduce.job.output.key.comparator.class=org.apache.hadoop.mapreduce.lib.partition.KeyFieldBasedComparator"
	partitioner = "mapred.partitioner.class=org.apache.hadoop.mapred.lib.KeyFieldBasedPartitioner"
	sum         = `awk -F '\t' '$1 != k && NR > 1 { print k "\t" n; n = 0 } { k = $1; n += $2 } END { print k "\t" n }'`
)

// muchInput is more than the pipes and buffers between a task and its command hold.
var muchInput = strings.Repeat("a line of thirty-two bytes each\n", 40_000)

func run(t *testing.T, params stream.Params, opts mrtest.Options) (*mrtest.Result, error) {
	t.Helper()
	var applied mapreduce.Options
	if _, err := params.Apply(&applied); err != nil {
		t.Fatal(err)
	}
	opts.Reducers = applied.Reducers
	return mrtest.Run(t.Context(), stream.New(&params), opts)
}

func mustRun(t *testing.T, params stream.Params, opts mrtest.Options) *mrtest.Result {
	t.Helper()
	result, err := run(t, params, opts)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func text(input string) mrtest.Options { return mrtest.Options{Inputs: mrtest.Files{"in": input}} }

func TestOutput(t *testing.T) {
	sortedBy := func(options string) stream.Params {
		return stream.Params{Mapper: "cat", Reducer: `tr -d '\t'`, Properties: []string{
			comparator, "mapred.text.key.comparator.options=" + options, "map.output.key.field.separator=:", "mapred.textoutputformat.separator=",
		}}
	}
	for name, c := range map[string]struct {
		params      stream.Params
		input, want string
	}{
		"the tab rule":        {stream.Params{Mapper: "cat"}, "b\t1\t2\na\n\n\tv", "\t\n\tv\na\t\nb\t1\t2\n"},
		"an empty value":      {stream.Params{Mapper: "cat", Reducer: `tr '\t' +`}, "a\n", "a+\t\n"},
		"no shuffle":          {stream.Params{Mapper: "cat", Reducer: "NONE"}, "b\t1\na\n", "b\t1\na\t\n"},
		"zero reducers":       {stream.Params{Mapper: "cat", Reducer: "false", Properties: []string{"mapred.reduce.tasks=0"}}, "b\na\n", "b\t\na\t\n"},
		"bytes":               {stream.Params{Mapper: "cat", Reducer: "cat"}, "\xff\x00\t\xe9 \n\x00\t\x80\n", "\x00\t\x80\n\xff\x00\t\xe9 \n"},
		"line ends of input":  {stream.Params{Mapper: `tr '\r' +`, Reducer: "NONE"}, "\uFEFFa\r\nb\rc\r\r\n", "a\t\nb\t\nc\t\n\t\n"},
		"line ends of output": {stream.Params{Mapper: `printf 'b\r\na\rc'`}, "x\n", "a\t\nb\t\nc\t\n"},
		"a long line":         {stream.Params{Mapper: "cat", Reducer: "cat"}, "k\t" + strings.Repeat("v", 1<<20), "k\t" + strings.Repeat("v", 1<<20) + "\n"},
		"no shell":            {stream.Params{Mapper: `printf [%s] a'b c' "" "$x'" | *`}, "x\n", "[a][b c][$x'][|][*]\t\n"},
		"separators": {stream.Params{Mapper: "cat", Reducer: "cat", Properties: []string{
			"stream.map.output.field.separator=::", "stream.num.map.output.key.fields=2", "stream.reduce.input.field.separator=/",
			"stream.reduce.output.field.separator=.", "stream.num.reduce.output.key.fields=2", "mapreduce.output.textoutputformat.separator==",
		}}, "a::b::c.d.e\nz::y\n", "a::b/c.d=e\nz::y/=\n"},
		"keyed input":      {stream.Params{Properties: []string{"mapred.input.format.class=KeyValueTextInputFormat", "key.value.separator.in.input.line=,"}}, "b,1\na\n", "a\t\nb\t1\n"},
		"numbers":          {sortedBy("-n"), "10\n-1.5\n9\n-10\n0.25\n-1\n0\n007\n99999999999999999999\n", "-10\n-1.5\n-1\n0\n0.25\n007\n9\n10\n99999999999999999999\n"},
		"two parts":        {sortedBy("-k1,1r -k 2,2n"), "a:10\nab:1\na:9\na\n", "ab:1\na\na:9\na:10\n"},
		"bytes of a field": {sortedBy("-r -k2.2,2.3"), "x:9ab1\ny:1ac0\nw:5ab2\n", "y:1ac0\nw:5ab2\nx:9ab1\n"},
		"a combiner of long keys": {
			stream.Params{Mapper: "cat", Combiner: "cat", Reducer: "cut -f 2", Properties: []string{"stream.num.map.output.key.fields=2"}, BatchBytes: 1},
			"k\tb\t1\nk\ta\t2\n", "a\t\nb\t\n",
		},
		"aggregate": {
			stream.Params{Mapper: `tr ' ' '\t'`, Reducer: "aggregate"},
			"LongValueSum:s 2\nLongValueSum:s -5\nLongValueMax:x 10\nLongValueMax:x 9\nUniqValueCount:u a\nUniqValueCount:u b\nUniqValueCount:u a\nDoubleValueSum:d 1e7\nDoubleValueSum:d 5e6\n",
			"d\t1.5E7\nx\t10\ns\t-3\nu\t2\n",
		},
		"a mapper that exits early":   {stream.Params{Mapper: "head -n 1"}, muchInput, muchInput[:31] + "\t\n"},
		"a combiner that exits early": {stream.Params{Mapper: "cat", Combiner: "head -n 1"}, muchInput, muchInput[:31] + "\t\n"},
		"a reducer that exits early":  {stream.Params{Mapper: "cat -n", Reducer: "true"}, muchInput, ""},
		"a tolerated failure":         {stream.Params{Mapper: "grep x", Properties: []string{"stream.non.zero.exit.is.failure=false"}}, "a\n", ""},
	} {
		t.Run(name, func(t *testing.T) {
			if got := mustRun(t, c.params, text(c.input)).Output; got != c.want {
				t.Errorf("got %.200q, want %.200q", got, c.want)
			}
		})
	}
}

func TestFailureGivesStatusAndStderr(t *testing.T) {
	const fails = `sh -c 'echo out; echo the cause >&2; exit 3'`
	for role, params := range map[string]stream.Params{
		"mapper":   {Mapper: fails},
		"combiner": {Mapper: "cat", Combiner: fails, BatchBytes: 1 << 20},
		"reducer":  {Mapper: "cat", Reducer: fails},
	} {
		for _, input := range []string{"a\n", muchInput} {
			_, err := run(t, params, text(input))
			message := fmt.Sprint(err)
			if !strings.Contains(message, "the "+role) || !strings.Contains(message, "(exit status 3)") ||
				!strings.HasSuffix(message, "printed:\nthe cause") || strings.Contains(message, "pipe") || strings.Contains(message, "at byte") {
				t.Errorf("%s, with %d bytes: %v", role, len(input), err)
			}
		}
	}
}

func TestCommandThatCannotStart(t *testing.T) {
	opts := text("a\n")
	opts.SideFiles = mrtest.Files{"dos.sh": "#!/bin/sh\r\ncat\r\n"}
	for mapper, want := range map[string]string{"absent.py": "send it with -files", "./dos.sh": "ends in CRLF"} {
		if _, err := run(t, stream.Params{Mapper: mapper, Files: []string{"dos.sh"}}, opts); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: %v", mapper, err)
		}
	}
}

func TestCombinerGetsBoundedSortedBatches(t *testing.T) {
	input := strings.Repeat("c\t1\na\t1\nb\t1\n", 1000)
	result := mustRun(t, stream.Params{Mapper: "cat", Combiner: sum, Reducer: sum, BatchBytes: 50_000}, text(input))
	// Four batches, each of which leaves three keys.
	if n := result.Report.Counters["map_output_records"]; n != 12 || result.Output != "a\t1000\nb\t1000\nc\t1000\n" {
		t.Errorf("%d records gave %q", n, result.Output)
	}
}

// In Java, "a".hashCode() is 97; as a Text it is 31 more. "é" is 233, or the bytes -61 and -87.
func TestPartitionsAreHadoops(t *testing.T) {
	for _, c := range []struct {
		properties []string
		key        string
		want       int
	}{
		{nil, "a", 128 % 7},
		{nil, "é", (1<<31 + 31*(31-61) - 87) % 7},
		{[]string{partitioner}, "é", 233 % 7},
		{[]string{partitioner, "mapred.text.key.partitioner.options=-k2,2", "map.output.key.field.separator=."}, "x.a.y", 97 % 7},
		{[]string{partitioner, "num.key.fields.for.partition=1", "map.output.key.field.separator=."}, "a.y", 97 % 7},
	} {
		// wc would print a 0 if it ran for an empty partition.
		result := mustRun(t, stream.Params{Mapper: "cat", Reducer: "wc -l", Properties: append(c.properties, "mapreduce.job.reduces=7")}, text(c.key))
		if result.Parts[c.want] == "" || result.Parts[c.want] != result.Output {
			t.Errorf("%v: %q is not alone in part %d of %q", c.properties, c.key, c.want, result.Parts)
		}
	}
}

func TestFilesEnvironmentAndReports(t *testing.T) {
	const script = `echo reporter:counter:g,runs,2 >&2; echo reporter:status:fine >&2; echo reporter:counter:bad >&2
echo "$mapreduce_map_input_file $map_input_file $mapreduce_task_ismap $my_own_key $A|$B $(cat table)"`
	params := stream.Params{
		Mapper: "dir/map.sh", Reducer: `sh -c 'cat; echo $mapreduce_task_partition of $mapred_reduce_tasks $mapreduce_task_ismap'`,
		Files: []string{"dir/map.sh", "other#table"}, Env: []string{"A=two words B=2"}, Properties: []string{"my.own-key=v"},
	}
	result := mustRun(t, params, mrtest.Options{Inputs: mrtest.Files{"a": "1\n", "b": "2\n"}, SideFiles: mrtest.Files{"map.sh": script, "table": "T"}})
	if want := "a a true v two words|2 T\t\nb b true v two words|2 T\t\n0 of 1 false\t\n"; result.Output != want {
		t.Errorf("got %q, want %q", result.Output, want)
	}
	if n := result.Report.Counters["g.runs"]; n != 4 || len(result.Warnings) == 0 || !strings.Contains(result.Warnings[0], "counter:bad") {
		t.Errorf("the counter is %d, and the warnings are %q", n, result.Warnings)
	}
}

func TestApplyNamesWhatItDoesNotSupport(t *testing.T) {
	for property, want := range map[string]string{
		"mapreduce.job.output.group.comparator.class=X":        "mapreduce.job.output.group.comparator.class is not supported",
		"textinputformat.record.delimiter=;":                   "textinputformat.record.delimiter is not supported",
		"mapred.min.split.size=1000000":                        "mapred.min.split.size is not supported",
		"mapred.partitioner.class=com.example.HashPartitioner": "partitioner com.example.HashPartitioner is not supported",
		"mapred.text.key.comparator.options=-k1,1f":            `"-k1,1f" is none of`,
		"stream.num.map.output.key.fields=0":                   "a whole number from 1",
		"stream.map.output.field.separator=":                   "is empty",
		"mapred.output.compress=true":                          "default codec is not supported",
		"key":                                                  "not KEY=VALUE",
	} {
		params := stream.Params{Mapper: "cat", Properties: []string{comparator, property}}
		if _, err := params.Apply(new(mapreduce.Options)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: %v", property, err)
		}
	}

	var opts mapreduce.Options
	params := stream.Params{Mapper: "cat", Properties: []string{
		"mapreduce.map.memory.mb=1", "mapred.text.key.partitioner.options=-k1,1", "mine=1", "mapred.task.timeout=5000",
		"mapred.output.compress=true", "mapred.output.compression.codec=org.apache.hadoop.io.compress.GzipCodec",
	}}
	warnings, err := params.Apply(&opts)
	want := []string{
		"mapred.text.key.partitioner.options has no effect without -partitioner KeyFieldBasedPartitioner",
		"mapreduce.map.memory.mb has no effect here; it only tunes Hadoop",
	}
	if err != nil || !slices.Equal(warnings, want) || opts.TaskTimeout != 5*time.Second || opts.Compression != "gzip" {
		t.Errorf("got %q, %v, %+v", warnings, err, opts)
	}

	params = stream.Params{Mapper: "cat", Reducer: "NONE", Properties: []string{"mapreduce.job.reduces=3"}}
	if warnings, err := params.Apply(&opts); err != nil || len(warnings) != 1 || opts.Reducers != 0 {
		t.Errorf("3 reducers beside NONE gave %q, %v, %d", warnings, err, opts.Reducers)
	}
}
