package mapreduce

import (
	"slices"
	"testing"

	"github.com/spf13/pflag"
)

func TestAddFlagsAddsOnlyThoseOfTheFirstRelease(t *testing.T) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	new(Options).AddFlags(flags)
	var names []string
	flags.VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	want := []string{
		"compression", "detach", "encoding", "output", "overwrite", "reducers", "report", "skip-bad-records",
		"task-memory", "task-memory-limit", "task-timeout",
	}
	if !slices.Equal(names, want) {
		t.Errorf("it adds %q", names)
	}
}

func TestAProgramsOwnFlagWins(t *testing.T) {
	defer func(all *pflag.FlagSet) { pflag.CommandLine = all }(pflag.CommandLine)
	pflag.CommandLine = pflag.NewFlagSet("", pflag.ContinueOnError)
	own := pflag.String("every", "", "")
	var opts Options
	err := commandFlags("job", Sequence(nil), &opts).Parse([]string{"--every", "third line", "--incremental", "-o", "gfs:/out"})
	if err != nil || *own != "third line" || opts.Every != 0 || !opts.Incremental || opts.Output != "gfs:/out" {
		t.Errorf("its flag is %q, the options are %+v and the error is %v", *own, opts, err)
	}
}
