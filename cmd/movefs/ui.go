package main

import (
	"context"
	"os"
	"os/exec"
	"runtime"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/movefs/movefs/internal/ui"
)

func uiCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ui [DIR]",
		Short: "Open the folder's web page",
		Long: `Print the address of the folder's web page, and open it in a browser if this is
a terminal on a desktop. The daemon serves the page on loopback until it stops.
The address holds a token: whoever has it can act on the folder.`,
		Example: `  movefs ui ~/Shared
  movefs ui --state /srv/movefs --no-browser`,
	}
	noBrowser := cmd.Flags().Bool("no-browser", false, "only print the address")
	return onFolder(cmd, func(t target) error {
		url, err := t.OpenPage(cmd.Context())
		if err != nil {
			return err
		}
		say(cmd, "%s", url)
		if !*noBrowser && onTerminal(cmd) && hasDesktop() {
			if err := openBrowser(cmd.Context(), url); err != nil {
				hint(cmd, "Open that address in a browser; movefs could not: %v", err)
			}
		}
		return nil
	})
}

func hasDesktop() bool {
	if runtime.GOOS == "darwin" {
		return os.Getenv("SSH_CONNECTION") == ""
	}
	return os.Getenv("DISPLAY") != "" || os.Getenv("WAYLAND_DISPLAY") != ""
}

// openBrowser keeps the token out of the browser's arguments, which every user can read.
func openBrowser(ctx context.Context, pageURL string) error {
	url, err := ui.OneTimeURL(ctx, pageURL)
	if err != nil {
		return err
	}
	opener := exec.Command("xdg-open", url)
	if runtime.GOOS == "darwin" {
		opener = exec.Command("open", url)
	}
	// The browser outlives the terminal, and must not keep a mount busy.
	opener.Dir, opener.SysProcAttr = "/", &syscall.SysProcAttr{Setsid: true}
	return opener.Start()
}
