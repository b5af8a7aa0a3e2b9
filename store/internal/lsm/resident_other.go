//go:build !linux

package lsm

func dropPages(map[string]bool) error { return nil }
