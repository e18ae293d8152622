package flow

import (
	"fmt"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce"
)

func (c *compiled) checkMode(opts mapreduce.Options) error {
	if why := c.notIncremental(); opts.Incremental && why != "" {
		return fault.Errorf(fault.Invalid, "--incremental cannot work for this flow: %s", why)
	}
	if why := c.notCumulative(); opts.Cumulative && why != "" {
		return fault.Errorf(fault.Invalid, "--cumulative cannot work for this flow: %s", why)
	}
	return nil
}

func (c *compiled) notOneJob() string {
	if len(c.jobs) == 1 {
		return ""
	}
	return fmt.Sprintf("it takes %d jobs, since %s, and only a single job can commit its output together with what it has read", len(c.jobs), c.why)
}

// notIncremental gives the reason, or is empty if the plan can be.
func (c *compiled) notIncremental() string {
	for _, s := range c.steps {
		if s.table != nil || s.shuffle != nil && s.shuffle.perRun == wrong {
			return fmt.Sprintf("in %v, new records would meet only the new ones of the other side; "+
				"give a table to look things up in as a --side-file, and read it in a FlatMap with mapreduce.ReadSideFile", s)
		}
	}
	return c.notOneJob()
}

// incrementalNote is for a plan whose incremental runs together do not give what one run would.
func (c *compiled) incrementalNote() string {
	for _, s := range c.steps {
		if s.shuffle != nil && s.shuffle.perRun == surprising {
			return fmt.Sprintf("%v sees only the new records of each incremental run, not those of earlier ones", s)
		}
	}
	return ""
}

// notCumulative gives the reason, or is empty if the plan can be.
func (c *compiled) notCumulative() string {
	const folders = "ReduceByKey, Distinct, Top or TopPerKey"
	if why := c.notOneJob(); why != "" {
		return why
	}
	shuffles := c.jobs[0].shuffles()
	switch {
	case len(shuffles) == 0:
		return "it has no " + folders + ", whose result could be kept; --incremental adds the result for what is new"
	case !shuffles[0].shuffle.combines:
		return fmt.Sprintf("its first shuffle, %v, would have to keep every record; it must be a %s", shuffles[0], folders)
	}
	return ""
}
