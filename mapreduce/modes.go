package mapreduce

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
)

const (
	autoExtension = "auto"
	minEvery      = 10 * time.Millisecond
)

var validExtension = regexp.MustCompile(`^\.[A-Za-z0-9]{1,16}$`)

func (o *Options) mode() submit.Mode {
	return submit.Mode{
		Overwrite: o.Overwrite, Append: o.Append, ReplacePartitions: o.ReplacePartitions, Incremental: o.Incremental, Cumulative: o.Cumulative,
		Policy: checkpoint.Policy{IfChanged: o.IfChanged, SkipExpired: o.SkipExpired},
	}
}

// modeFlag names the option that makes a run go on from earlier ones, or is empty.
func (o *Options) modeFlag() string {
	switch {
	case o.Incremental:
		return "--incremental"
	case o.Cumulative:
		return "--cumulative"
	case o.ReplacePartitions:
		return "--replace-partitions"
	case o.Append:
		return "--append"
	}
	return ""
}

// checkModeSettings looks at each by itself.
func (o *Options) checkModeSettings() error {
	switch {
	case o.Every != 0 && o.Every < minEvery:
		return fmt.Errorf("the time between runs must be at least %v", minEvery)
	case o.IfChanged != "" && o.IfChanged != checkpoint.Skip && o.IfChanged != checkpoint.Reread:
		return fmt.Errorf("unknown way %q to treat a changed input: use skip or read", o.IfChanged)
	case o.PartExtension != "" && o.PartExtension != autoExtension && !validExtension.MatchString(o.PartExtension):
		return fmt.Errorf("%q is no extension: use a dot and up to 16 letters or digits, as in .tsv", o.PartExtension)
	}
	return nil
}

// checkMode refuses the options that do not go together.
func (o *Options) checkMode() error {
	tracks := o.mode().Tracks()
	switch {
	case o.Incremental && o.Cumulative:
		return errors.New("--incremental adds to the output and --cumulative replaces it; give one of them")
	case o.ReplacePartitions && tracks:
		return fmt.Errorf("--replace-partitions cannot work with %s, since it would replace a partition by its newest records alone", o.modeFlag())
	case o.Append && (o.Cumulative || o.ReplacePartitions):
		return fmt.Errorf("--append keeps all that the output has, and %s does not; give one of them", o.modeFlag())
	case o.Overwrite && (o.Append || o.ReplacePartitions):
		return errors.New("--overwrite replaces the whole output, so it excludes --append and --replace-partitions")
	case o.Every != 0 && !tracks:
		return errors.New("--every needs --incremental or --cumulative")
	case o.Every != 0 && o.Overwrite:
		return errors.New("--every cannot work with --overwrite, which would start again each time; run the job once with that")
	case o.Every != 0 && o.Detach:
		return errors.New("--every cannot work with --detach, since this process starts each run; keep it running as a service")
	case !tracks && (o.IfChanged != "" || o.SkipExpired):
		return errors.New("--if-changed and --skip-expired need --incremental or --cumulative")
	}
	return nil
}

// checkModePaths is for one job, since those of a sequence may each have their own paths.
func (o *Options) checkModePaths() error {
	flag := o.modeFlag()
	if flag != "" && !search.InCluster(o.Output) {
		return fmt.Errorf("%s needs an output in the cluster, as in --output gfs:/PATH", flag)
	}
	if !o.mode().Tracks() {
		return nil
	}
	for _, input := range slices.Concat(append(slices.Collect(maps.Values(o.Joins)), o.Inputs)...) {
		if !search.InCluster(input) {
			return fmt.Errorf("%s needs inputs in the cluster, and %s is a local path; write gfs:/PATH for one in the cluster, where 'gfs put' copies files", flag, input)
		}
	}
	if local := o.localExtras(); len(local) > 0 {
		return fmt.Errorf("%s commits all outputs together with what it has read, which a local file cannot take part in; give a gfs:/PATH in place of %s",
			flag, strings.Join(local, " and "))
	}
	return nil
}

// localExtras returns the paths of the side outputs, and of the bad records, that are not in the cluster.
func (o *Options) localExtras() []string {
	paths := append(slices.Sorted(maps.Values(o.SideOutputs)), o.BadRecords)
	return slices.DeleteFunc(paths, func(path string) bool { return path == "" || search.InCluster(path) })
}

// checkModeFits refuses a job that a mode would give wrong results for.
func (o *Options) checkModeFits(p *plan) error {
	switch {
	case o.Incremental && p.joined:
		return errors.New("--incremental cannot work for a job with Joins, since new records would meet only the new ones of the other input; " +
			"give a table to look things up in as a --side-file, or use --cumulative")
	case o.Cumulative && p.recipe == nil:
		return errors.New("--cumulative needs a job with a Combine, which keeps its state small; --incremental works without one")
	case o.ReplacePartitions && len(p.outputs[0].keys) == 0:
		return errors.New("--replace-partitions needs a job whose Output has partitions; --overwrite replaces a whole output")
	}
	return nil
}
