package main

import (
	"runtime"

	"github.com/spf13/cobra"
)

// release is this source's version. scripts/package reads it from here.
const release = "0.1.0"

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Long:    `Print the version of movefs, and the Go version and system it was built for.`,
		Example: `  movefs version`,
		Args:    arguments(0, 0),
		Run: func(cmd *cobra.Command, _ []string) {
			say(cmd, "movefs %s (%s, %s/%s)", release, runtime.Version(), runtime.GOOS, runtime.GOARCH)
		},
	}
}
