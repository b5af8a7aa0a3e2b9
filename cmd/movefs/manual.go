package main

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"github.com/spf13/pflag"
)

// manualCommand is for the build, and so is hidden.
func manualCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "manual [DIR]",
		Short:  "Print docs/commands.md, or write man pages into DIR",
		Hidden: true,
		Args:   arguments(0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				writeReference(cmd.OutOrStdout(), rootCommand())
				return nil
			}
			return writeManPages(args[0], rootCommand())
		},
	}
}

func writeManPages(dir string, root *cobra.Command) error {
	// The generator reads help as Markdown, in which these would vanish.
	literal := strings.NewReplacer("[", `\[`, "]", `\]`, "_", `\_`)
	for _, cmd := range append(root.Commands(), root) {
		cmd.Long = literal.Replace(cmd.Long)
		cmd.Flags().VisitAll(func(flag *pflag.Flag) { _, flag.Usage = pflag.UnquoteUsage(flag) })
	}
	return doc.GenManTree(root, &doc.GenManHeader{Section: "1", Source: "movefs " + release, Manual: "movefs manual"}, dir)
}

func writeReference(w io.Writer, root *cobra.Command) {
	fmt.Fprintf(w, "# Commands\n\n<!-- Generated: go run ./cmd/movefs manual >docs/commands.md -->\n\n%s\n", markdown(root.Long))
	fmt.Fprint(w, "\n| Topic | Command | Does |\n|---|---|---|\n")
	var ordered []*cobra.Command
	for _, group := range root.Groups() {
		for _, cmd := range root.Commands() {
			if cmd.GroupID == group.ID && !cmd.Hidden {
				ordered = append(ordered, cmd)
				fmt.Fprintf(w, "| %s | [`%s`](#%[2]s) | %s |\n", group.ID, cmd.Name(), cmd.Short)
			}
		}
	}
	for _, cmd := range ordered {
		fmt.Fprintf(w, "\n## %s\n\n`%s`\n\n%s\n\n```sh\n", cmd.Name(), cmd.UseLine(), markdown(cmd.Long))
		for line := range strings.SplitSeq(cmd.Example, "\n") {
			fmt.Fprintln(w, strings.TrimPrefix(line, "  "))
		}
		fmt.Fprintln(w, "```")
		if cmd.HasAvailableFlags() {
			fmt.Fprintf(w, "\n```text\n%s```\n", cmd.Flags().FlagUsages())
		}
	}
}

var codeInHelp = regexp.MustCompile(`--[a-z][a-z=-]*|_conflicts|\.trash|\[\{.*\}\]`)

func markdown(help string) string { return codeInHelp.ReplaceAllString(help, "`$0`") }
