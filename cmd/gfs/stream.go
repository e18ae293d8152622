package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/examples/stream"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/mapreduce"
)

func newStreamCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "stream -input PATH -mapper COMMAND [-reducer COMMAND] [-output PATH]",
		Short: "Run commands as a job, like Hadoop Streaming",
		Long: `Run commands in any language as a job, with the options of Hadoop Streaming.

The mapper reads lines and prints KEY<TAB>VALUE. The reducer reads those, sorted by
key. A path that starts with gfs: is in the cluster; any other is local, and - is
stdin. With no cluster, a job on local paths starts a temporary one.

Hadoop's options:
  -input PATH...           files, directories or patterns
  -output PATH             a local file or a gfs: directory (default: stdout)
  -mapper COMMAND          no shell runs it; for a pipeline, write "sh -c '...'"
  -combiner COMMAND        runs on sorted batches of the mapper's output, and of a --cumulative state
  -reducer COMMAND         or aggregate, or NONE for no shuffle (default: pass on)
  -numReduceTasks N        0 for no shuffle (default 1)
  -file PATH...            put files in the commands' working directory
  -files PATH[#NAME],...   the same
  -cmdenv NAME=VALUE       set a variable for the commands
  -partitioner CLASS       HashPartitioner or KeyFieldBasedPartitioner
  -inputformat CLASS       TextInputFormat or KeyValueTextInputFormat
  -D KEY=VALUE             separators, key fields and more; see docs/streaming.md`,
		Example: `  gfs stream -input README.md -mapper "tr -s ' ' '\n'" -reducer "uniq -c"
  gfs stream -files map.py,reduce.py -input gfs:/logs -output gfs:/out -mapper map.py -reducer reduce.py`,
		DisableFlagParsing: true, // pflag would take -input for five short flags
	}
	var opts mapreduce.Options
	flags := cmd.Flags()
	opts.AddAllFlags(flags)
	flags.Lookup("reducers").Usage = "the same as -numReduceTasks `N`"
	flags.Lookup("skip-bad-records").Hidden = true
	flags.Lookup("bad-records").Hidden = true
	flags.Lookup("side-output").Usage = "`NAME=PATH`: write there the lines that the commands put in the file $side_output_NAME"
	var line streamLine
	flags.StringSliceVar(&line.partitionBy, "partition-by", nil, "partition the output by the `KEY,...` whose values are the first fields of each line")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := line.parse(args, flags); err != nil {
			return usagef("%w", err)
		}
		if help, _ := flags.GetBool("help"); help {
			return cmd.Help()
		}
		params, err := line.settle(&opts, flags)
		if err != nil {
			return usagef("%w", err)
		}
		for _, warning := range line.warnings {
			fmt.Fprintln(cmd.ErrOrStderr(), "warning:", printable.Line(warning))
		}
		opts.Cluster = g.clientConfig()
		opts.Stdin, opts.Stdout, opts.Stderr = cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()
		_, err = mapreduce.Run(cmd.Context(), stream.New(params), opts)
		return err
	}
	return cmd
}

// settle turns the command line into the job's settings. An option overrules the property that means the same.
func (l *streamLine) settle(opts *mapreduce.Options, flags *pflag.FlagSet) (*stream.Params, error) {
	if flags.Changed("reducers") {
		if err := l.setOnce("numReduceTasks", strconv.Itoa(opts.Reducers)); err != nil {
			return nil, fmt.Errorf("%w, once as --reducers", err)
		}
	}
	if !flags.Changed("task-timeout") {
		opts.TaskTimeout = 0
	}
	params := &stream.Params{
		Mapper: l.single["mapper"], Combiner: l.single["combiner"], Reducer: l.single["reducer"],
		Files: l.files, Env: l.env, Properties: l.properties, PartitionBy: l.partitionBy,
	}
	// A cumulative run must have the parameters of the last one, so they depend neither on its memory nor on a map's order.
	if !opts.Cumulative {
		params.BatchBytes = opts.TaskMemory / 8
	}
	for _, option := range slices.Sorted(maps.Keys(propertyOfOption)) {
		if value, ok := l.single[option]; ok {
			params.Properties = append(params.Properties, propertyOfOption[option]+"="+value)
		}
	}
	if flags.Changed("partition-by") && len(l.partitionBy) == 0 {
		return nil, errors.New("--partition-by needs keys, with commas between them")
	}
	if opts.Inputs = l.inputs; len(l.inputs) == 0 {
		return nil, errors.New("missing -input")
	}
	warnings, err := params.Apply(opts)
	l.warnings = append(l.warnings, warnings...)
	for _, path := range opts.SideFiles { // a directory of one file would arrive as that file
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			return nil, fmt.Errorf("%s is a directory, which -files does not support; name its files", path)
		}
	}
	paths := slices.Concat(l.inputs, l.files, []string{opts.Output}, slices.Sorted(maps.Values(opts.SideOutputs)))
	return params, cmp.Or(err, checkSchemes(paths...))
}
