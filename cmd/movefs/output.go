package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/control"
	"github.com/movefs/movefs/internal/humantext"
)

// output is standard output. It remembers a failed write, so that commands need
// not check each one.
type output struct {
	io.Writer
	err error
}

func (o *output) Write(p []byte) (int, error) {
	n, err := o.Writer.Write(p)
	if o.err == nil {
		o.err = err
	}
	return n, err
}

// onTerminal reports whether a person is reading standard output.
func onTerminal(cmd *cobra.Command) bool {
	out, ok := cmd.OutOrStdout().(*output)
	return ok && humantext.IsTerminal(out.Writer)
}

// say prints a line of the command's result.
func say(cmd *cobra.Command, format string, args ...any) {
	fmt.Fprintln(cmd.OutOrStdout(), humantext.Lines(fmt.Sprintf(format, args...)))
}

// hint prints a line that is for a person and not for a pipe.
func hint(cmd *cobra.Command, format string, args ...any) {
	fmt.Fprintln(cmd.ErrOrStderr(), humantext.Lines(fmt.Sprintf(format, args...)))
}

func jsonFlag(cmd *cobra.Command) *bool { return cmd.Flags().Bool("json", false, "print JSON") }

func printJSON[T any](cmd *cobra.Command, value T) error {
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// printJSONList prints a listing, as [] if it is empty.
func printJSONList[Item, Shape any](cmd *cobra.Command, items []Item, shape func(Item) Shape) error {
	list := make([]Shape, len(items))
	for i, item := range items {
		list[i] = shape(item)
	}
	return printJSON(cmd, list)
}

// table aligns rows in columns.
type table [][]string

func (t *table) add(cells ...string) { *t = append(*t, cells) }

func (t table) print(cmd *cobra.Command) {
	var aligned strings.Builder
	columns := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	for _, row := range t {
		for _, cell := range row {
			fmt.Fprint(columns, humantext.Text(cell), "\t")
		}
		fmt.Fprintln(columns)
	}
	_ = columns.Flush() // into memory
	for line := range strings.Lines(aligned.String()) {
		say(cmd, "%s", strings.TrimRight(line, " \n"))
	}
}

// withBar runs work under a progress bar, which shows on a terminal only.
func withBar[R any](cmd *cobra.Command, label string, work func(func(control.Progress)) (R, error)) (R, error) {
	bar := humantext.NewBar(cmd.ErrOrStderr())
	defer bar.Clear()
	return work(func(p control.Progress) { bar.Set(p.Done, p.Total, label) })
}

// reportCopy ends an import or an export.
func reportCopy(cmd *cobra.Command, verb, target string, copied control.Copied) error {
	say(cmd, "%s %s (%s) to %s.", verb, humantext.Count(copied.Files, "file"), humantext.Bytes(copied.Bytes), humantext.Quote(target))
	if len(copied.Failures) == 0 {
		return nil
	}
	return fmt.Errorf("%s could not be copied in full:\n  %s", humantext.Count(len(copied.Failures), "entry"), strings.Join(copied.Failures, "\n  "))
}
