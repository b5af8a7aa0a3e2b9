// Command generate brings the code that is generated from .proto files up to date.
package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/movefs/movefs/internal/dev/schema"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run() error {
	root, err := schema.Root()
	if err != nil {
		return err
	}
	stale, err := schema.Stale(root)
	if err != nil {
		return err
	}
	for path, text := range stale {
		if text == nil {
			err = os.Remove(filepath.Join(root, path))
		} else {
			err = os.WriteFile(filepath.Join(root, path), text, 0o644)
		}
		if err != nil {
			return err
		}
		fmt.Println(path)
	}
	return nil
}
