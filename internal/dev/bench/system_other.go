//go:build !linux

package main

import (
	"errors"
	"os"
	"time"
)

func dropPages(*os.File) error { return errors.New("the benchmarks need Linux") }

func nap(d time.Duration) { time.Sleep(d) }
