package stream

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/mapreduce"
)

func (c *config) readOutputs(params Params) {
	c.partitionKeys = params.PartitionBy
	if len(c.partitionKeys) > 0 && c.outputSeparator == "" {
		c.props.fail("--partition-by takes the first fields of each line, so %s cannot be empty", c.props.given[outputSeparatorKey])
	}
	for _, name := range params.SideOutputs {
		c.addSide(name)
	}
}

// output writes lines, in partitions if the job has any.
func (c *config) output() mapreduce.Output[string] {
	if len(c.partitionKeys) == 0 {
		return mapreduce.WriteLines()
	}
	var output mapreduce.Output[string] = restOutput{c}
	for i, key := range slices.Backward(c.partitionKeys) {
		output = mapreduce.PartitionBy(key, func(line string) string { return c.field(line, i+1) }, output)
	}
	return output
}

// field returns the nth of an output line, from 1. It is empty unless another follows, and afterPartition refuses such a line.
func (c *config) field(line string, n int) string {
	start := fieldStart(line, c.outputSeparator, n)
	if start < 0 {
		return ""
	}
	length := strings.Index(line[start:], c.outputSeparator)
	return line[start : start+max(length, 0)]
}

// afterPartition returns what follows the values of an output line's partition.
func (c *config) afterPartition(line string) (string, error) {
	start := fieldStart(line, c.outputSeparator, len(c.partitionKeys)+1)
	if len(c.partitionKeys) > 0 && (start < 0 || start == len(line)) {
		return "", mapreduce.Permanent(fmt.Errorf("the output line %.200q has too few fields: --partition-by needs %s, and then the rest, with %q between them",
			line, strings.Join(c.partitionKeys, ", "), c.outputSeparator))
	}
	return line[start:], nil
}

// A restOutput leaves out of each line what the names of its directories say.
type restOutput struct{ *config }

func (restOutput) Extension() string { return ".txt" }

func (o restOutput) NewWriter(t *mapreduce.Task, w io.Writer) (mapreduce.Writer[string], error) {
	lines, err := mapreduce.WriteLines().NewWriter(t, w)
	return restWriter{lines, o.config}, err
}

type restWriter struct {
	mapreduce.Writer[string]
	config *config
}

func (w restWriter) Write(line string) error {
	rest, err := w.config.afterPartition(line)
	if err != nil {
		return err
	}
	return w.Writer.Write(rest)
}
