package stream

import (
	"fmt"
	"iter"
	"math"
	"strconv"
	"strings"

	"github.com/gfskit/gfskit/mapreduce"
)

// A reducer gives all of a partition to one process.
type reducer struct {
	*config
	process *process
}

func (r *reducer) reduce(t *mapreduce.Task, key sortKey, values iter.Seq[string], emit func(string)) error {
	if r.reduceCommand == nil {
		for value := range values {
			emit(key.Text + r.outputSeparator + value)
		}
		return nil
	}
	if r.process == nil {
		r.process = r.newProcess(t, "reducer", r.reduceCommand, nil, func(line string) error {
			key, value := r.reduceOutput.cut(line)
			emit(key + r.outputSeparator + value)
			return nil
		})
	}
	for value := range values {
		if !r.process.write(key.Text, r.reduceInputSeparator, value) {
			return r.process.finish()
		}
	}
	return nil
}

func (r *reducer) finish(*mapreduce.Task, func(string)) error {
	if r.process == nil {
		return nil
	}
	return r.process.finish()
}

// aggregateValues is the reducer "aggregate".
func (c *config) aggregateValues(_ *mapreduce.Task, key sortKey, values iter.Seq[string], emit func(string)) error {
	name, result, err := aggregate(key, values)
	if err == nil {
		emit(name + c.outputSeparator + result)
	}
	return err
}

// aggregate takes a key FUNCTION:NAME, and its values in order.
func aggregate(key sortKey, values iter.Seq[string]) (name, result string, err error) {
	function, name, named := strings.Cut(key.Text, ":")
	fold := aggregators[strings.ToLower(function)]
	if !named || fold == nil {
		return "", "", mapreduce.Permanent(fmt.Errorf("cannot aggregate the key %.100q: it must start with LongValueSum, LongValueMax, "+
			"LongValueMin, DoubleValueSum, StringValueMax, StringValueMin or UniqValueCount, and a colon", key.Text))
	}
	result, err = fold(values)
	if err != nil {
		return "", "", mapreduce.Permanent(fmt.Errorf("cannot aggregate the key %.100q: %w", key.Text, err))
	}
	return name, result, nil
}

type aggregator func(sorted iter.Seq[string]) (string, error)

var aggregators = map[string]aggregator{
	"longvaluesum":   foldIntegers(0, func(a, b int64) int64 { return a + b }),
	"longvaluemax":   foldIntegers(math.MinInt64, func(a, b int64) int64 { return max(a, b) }),
	"longvaluemin":   foldIntegers(math.MaxInt64, func(a, b int64) int64 { return min(a, b) }),
	"doublevaluesum": sumFloats,
	"stringvaluemin": func(sorted iter.Seq[string]) (first string, _ error) {
		for first = range sorted {
			break
		}
		return first, nil
	},
	"stringvaluemax": func(sorted iter.Seq[string]) (last string, _ error) {
		for value := range sorted {
			last = value
		}
		return last, nil
	},
	countDistinct: func(sorted iter.Seq[string]) (string, error) {
		n := 0
		for range distinct(sorted) {
			n++
		}
		return strconv.Itoa(n), nil
	},
}

// countDistinct is the one function whose result cannot stand for its values.
const countDistinct = "uniqvaluecount"

func distinct(sorted iter.Seq[string]) iter.Seq[string] {
	return func(yield func(string) bool) {
		first, last := true, ""
		for value := range sorted {
			if (first || value != last) && !yield(value) {
				return
			}
			first, last = false, value
		}
	}
}

func foldIntegers(start int64, fold func(a, b int64) int64) aggregator {
	return func(values iter.Seq[string]) (string, error) {
		result := start
		for value := range values {
			n, err := strconv.ParseInt(value, 10, 64)
			if err != nil {
				return "", fmt.Errorf("its value %.100q is not a 64-bit integer", value)
			}
			result = fold(result, n)
		}
		return strconv.FormatInt(result, 10), nil
	}
}

func sumFloats(values iter.Seq[string]) (string, error) {
	var sum float64
	for value := range values {
		n, err := strconv.ParseFloat(strings.TrimSpace(value), 64)
		if err != nil {
			return "", fmt.Errorf("its value %.100q is not a number", value)
		}
		sum += n
	}
	return javaFloat(sum), nil
}

// javaFloat writes a number as Java does: 3.0, 1.5E7.
func javaFloat(n float64) string {
	size, format := math.Abs(n), byte('E')
	switch {
	case math.IsNaN(n):
		return "NaN"
	case math.IsInf(n, 0):
		return strings.TrimPrefix(fmt.Sprint(n), "+") + "inity"
	case size == 0 || size >= 1e-3 && size < 1e7:
		format = 'f'
	}
	digits, exponent, scaled := strings.Cut(strconv.FormatFloat(n, format, -1, 64), "E")
	if !strings.Contains(digits, ".") {
		digits += ".0"
	}
	if !scaled {
		return digits
	}
	power, _ := strconv.Atoi(exponent) // FormatFloat wrote it
	return digits + "E" + strconv.Itoa(power)
}
