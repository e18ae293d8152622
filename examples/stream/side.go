package stream

import (
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/gfskit/gfskit/mapreduce"
)

// A side is a side output. Each run of a command gets a file for it, which is read once the command has succeeded.
type side struct {
	name, variable string
	output         *mapreduce.SideOutputOf[string]
}

func (c *config) addSide(name string) {
	variable := "side_output_" + notAlphanumeric.ReplaceAllString(name, "_")
	for _, other := range c.sides {
		if other.variable == variable {
			c.props.fail("the side outputs %q and %q would share the variable %s; rename one", other.name, name, variable)
		}
	}
	c.sides = append(c.sides, side{name, variable, mapreduce.NewSideOutput(name, mapreduce.WriteLines())})
}

func (c *config) sideOutputs() (outputs []mapreduce.SideOutput) {
	for _, s := range c.sides {
		outputs = append(outputs, s.output)
	}
	return outputs
}

// openSides makes the command's files in dir, and returns the variables that name them.
// A combiner gets none, since it may see a line any number of times.
func (p *process) openSides(dir string) (env []string, _ error) {
	if p.role == "combiner" {
		return nil, nil
	}
	for _, s := range p.sides {
		file, err := os.CreateTemp(dir, s.variable+".")
		if err != nil {
			return nil, err
		}
		p.sideFiles, env = append(p.sideFiles, file.Name()), append(env, s.variable+"="+file.Name())
		if err := file.Close(); err != nil {
			return nil, err
		}
	}
	return env, nil
}

// takeSides moves the lines of the command's files to their outputs.
func (p *process) takeSides() error {
	for i, name := range p.sideFiles {
		switch err := p.sides[i].take(p.task, name); {
		case errors.Is(err, bufio.ErrTooLong):
			return mapreduce.Permanent(fmt.Errorf("%s wrote a line longer than the limit of 64MiB to $%s", p.name(), p.sides[i].variable))
		case errors.Is(err, fs.ErrNotExist):
			return mapreduce.Permanent(fmt.Errorf("%s removed the file $%s; if it has no lines for it, it must leave it empty", p.name(), p.sides[i].variable))
		case err != nil:
			return err
		}
	}
	return nil
}

func (s side) take(t *mapreduce.Task, name string) error {
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	scanner := scanLines(file, false)
	for scanner.Scan() {
		_ = eachLine(scanner.Text(), func(line string) error { // a Write that fails, fails the task
			s.output.Write(t, line)
			return nil
		})
	}
	return errors.Join(scanner.Err(), os.Remove(name))
}
