package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"iter"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/internal/progress"
)

// An output is a command's buffered stdout. A failed write shows at Flush.
type output struct {
	*bufio.Writer
	terminal bool
}

// printTo runs a function that prints, and flushes even if it fails.
func printTo(cmd *cobra.Command, printResult func(*output) error) error {
	stdout := cmd.OutOrStdout()
	out := &output{Writer: bufio.NewWriter(stdout), terminal: progress.IsTerminal(stdout)}
	err := printResult(out)
	if flushErr := out.Flush(); err == nil {
		return flushErr
	}
	return err
}

// name formats a name that a user chose. A terminal gets plain text. A pipe
// gets the exact bytes, unless they would make two lines of one name.
func (o *output) name(s string) string {
	if o.terminal || strings.Contains(s, "\n") {
		return printable.Line(s)
	}
	return s
}

// size formats a number of bytes: rounded for people, exact for programs.
func (o *output) size(n int64) string {
	if o.terminal {
		return approx(n)
	}
	return fmt.Sprint(n)
}

// table prints rows in aligned columns, after an empty line, unless there are none.
func (o *output) table(header []string, rows [][]string) {
	if len(rows) == 0 {
		return
	}
	columns := tabwriter.NewWriter(o, 0, 0, 2, ' ', 0)
	fmt.Fprintf(columns, "\n%s\n", strings.Join(header, "\t"))
	for _, row := range rows {
		for i, cell := range row {
			row[i] = printable.Line(cell)
		}
		fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	_ = columns.Flush() // o keeps the error
}

func (o *output) json(value any) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(o, printableJSON(data))
	return err
}

// jsonArray prints a sequence of any length as one array, an element a line.
// After an error the array is left open, so that no parser takes it for complete.
func jsonArray[T any](o *output, items iter.Seq2[T, error], describe func(T) any) error {
	separator := "["
	for item, err := range items {
		if err != nil {
			return err
		}
		data, err := json.Marshal(describe(item))
		if err != nil {
			return err
		}
		fmt.Fprint(o, separator, "\n  ", printableJSON(data))
		separator = ","
	}
	end := "\n]"
	if separator == "[" {
		end = "[]"
	}
	_, err := fmt.Fprintln(o, end)
	return err
}

// printableJSON escapes the control characters that JSON allows in a string.
// Go's escapes for them are JSON's too, except that for DEL.
func printableJSON(data []byte) string {
	return printable.Text(strings.ReplaceAll(string(data), "\x7f", `\u007f`))
}

// warn prints a line on stderr about something that does not make the command fail.
func warn(cmd *cobra.Command, message string) {
	cmd.PrintErrln(errorPrefix + "warning: " + printable.Line(message))
}

func approx(bytes int64) string { return bytesize.Size(bytes).Approx() }

func localTime(t time.Time) string { return t.Local().Format(time.DateTime) }

// plural gives "1 file" or "2 files".
func plural[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
