package flow

import (
	"fmt"
	"slices"
	"strings"
)

// Explain returns what --explain prints: the jobs that a plan takes, the steps of
// their stages, and whether it can be incremental or cumulative. The text is for people.
func Explain(build func(*Plan)) (string, error) {
	c, err := compile(build)
	if err != nil {
		return "", err
	}
	var text strings.Builder
	for i, j := range c.jobs {
		fmt.Fprintf(&text, "job %d of %d\n", i+1, len(c.jobs))
		for stage := range j.stage[j.end] + 1 {
			fmt.Fprintf(&text, "  stage %d\n", stage+1)
			for _, line := range c.describeStage(j, stage) {
				fmt.Fprintf(&text, "    %s\n", line)
			}
		}
	}
	fmt.Fprintf(&text, "\n--incremental: %s\n", verdict(c.notIncremental(), c.incrementalNote()))
	fmt.Fprintf(&text, "--cumulative: %s\n", verdict(c.notCumulative(), ""))
	return text.String(), nil
}

func verdict(whyNot, note string) string {
	switch {
	case whyNot != "":
		return "no; " + whyNot
	case note != "":
		return "yes, but " + note
	}
	return "yes"
}

func (c *compiled) describeStage(j *job, stage int) (lines []string) {
	for _, s := range j.loads {
		if stage == 0 {
			lines = append(lines, fmt.Sprintf("read the result of job %d", c.storedBy(s)))
		}
	}
	var end string
	for _, s := range j.steps {
		switch {
		case s.shuffle != nil && j.stage[s] == stage+1 && s.shuffle.combines:
			end = fmt.Sprintf("combine and shuffle for %v", s)
		case s.shuffle != nil && j.stage[s] == stage+1:
			end = fmt.Sprintf("shuffle for %v", s)
		case j.stage[s] != stage:
		case s.shuffle != nil && s.users[0].table == s:
			lines = append(lines, fmt.Sprintf("gather the right side of %v", s))
		case s.table != nil:
			lines = append(lines, fmt.Sprintf("%v, with the result of job %d", s, c.storedBy(s.table)))
		case s.write != nil && s.inputs[0].save == s:
			end = "store the result"
		default:
			lines = append(lines, s.String())
		}
	}
	if end != "" {
		lines = append(lines, end)
	}
	return lines
}

// storedBy returns the number of a job, from 1.
func (c *compiled) storedBy(s *step) int {
	return slices.IndexFunc(c.jobs, func(j *job) bool { return j.end == s.save }) + 1
}
