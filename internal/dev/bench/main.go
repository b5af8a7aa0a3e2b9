// Command bench measures movefs beside its peers, and writes the tables and
// plots of docs/performance.md. Run it through scripts/bench.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"slices"
	"syscall"
)

// bench is one run. Its methods abort the run by panicking with a failure,
// which keeps each experiment a plain list of steps.
type bench struct {
	ctx      context.Context
	movefs   string
	tree     string
	maxFiles int
	scratch  string
	cleanups []func()
	report   report
}

type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

type part struct {
	name string
	run  func(*bench)
}

func main() {
	parts := []part{
		{"paper", (*bench).paper}, {"sync", (*bench).sync}, {"local", (*bench).local},
		{"growth", (*bench).growth}, {"history", (*bench).history}, {"rewind", (*bench).rewind},
		{"watch", (*bench).watch}, {"release", (*bench).release},
	}
	b := &bench{}
	flag.StringVar(&b.movefs, "movefs", "movefs", "the binary to measure")
	flag.StringVar(&b.tree, "tree", "", "a source tree to copy")
	flag.IntVar(&b.maxFiles, "files", 1_000_000, "the largest folder, for growth, rewind and watch")
	write := flag.Bool("write", false, "put the results in docs/performance.md")
	flag.Parse()
	log.SetFlags(log.Ltime)

	for _, name := range flag.Args() {
		if !slices.ContainsFunc(parts, func(p part) bool { return p.name == name }) {
			log.Fatalf("there is no part %q; choose from paper, sync, local, growth, history, rewind, watch and release", name)
		}
	}
	for _, p := range parts {
		if flag.NArg() == 0 || slices.Contains(flag.Args(), p.name) {
			if err := b.measure(p, *write); err != nil {
				log.Fatalf("%s: %v", p.name, err)
			}
		}
	}
}

func (b *bench) measure(p part, write bool) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	defer func() {
		if caught := recover(); caught != nil {
			f, expected := caught.(failure)
			if !expected {
				panic(caught)
			}
			err = errors.Join(f.error, ctx.Err())
		}
	}()
	b.ctx, b.report = ctx, report{}
	b.within(func() { p.run(b) })
	b.report.text("hardware", hardware())
	fmt.Print(b.report.String())
	if write {
		return b.report.write("docs/performance.md")
	}
	return nil
}

// within runs an experiment in a scratch directory of its own, and then ends
// whatever it started.
func (b *bench) within(experiment func()) {
	outer, pending := b.scratch, b.cleanups
	b.scratch, b.cleanups = must(os.MkdirTemp("", "movefs-bench-")), nil
	defer func() {
		for _, cleanup := range slices.Backward(b.cleanups) {
			cleanup()
		}
		if err := os.RemoveAll(b.scratch); err != nil {
			log.Print(err)
		}
		b.scratch, b.cleanups = outer, pending
	}()
	experiment()
}
