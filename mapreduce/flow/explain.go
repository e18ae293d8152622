package flow

import (
	"fmt"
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
			for _, line := range j.describeStage(stage) {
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

func (j *job) describeStage(stage int) (lines []string) {
	for _, s := range j.loads {
		if stage == 0 {
			lines = append(lines, fmt.Sprintf("read what job %d stored of %v", s.stored.result.job, s))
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
		case s.gathers:
			lines = append(lines, fmt.Sprintf("gather the right side of %v", s))
		case s.table != nil:
			lines = append(lines, fmt.Sprintf("%v, with the result of job %d", s, s.table.stored.result.job))
		case s.write != nil && s.write.result != nil:
			lines = append(lines, fmt.Sprintf("store the result of %v", s))
		default:
			lines = append(lines, s.String())
		}
	}
	if end != "" {
		lines = append(lines, end)
	}
	return lines
}
