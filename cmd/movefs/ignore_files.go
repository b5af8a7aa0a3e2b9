package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"syscall"

	"github.com/movefs/movefs/internal/folder"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/ignore"
)

// ruleFiles changes a folder's files of rules through its mount, as an editor would.
// Its methods take paths that are relative to the folder.
type ruleFiles struct{ point string }

func ruleFilesOf(t target) (ruleFiles, error) {
	m, mounted := t.wholeMount()
	if !mounted {
		return ruleFiles{}, errors.New("this folder is not mounted, and only a mount has local files\nMount it, or run movefs ignore on a device that has: the rules sync")
	}
	return ruleFiles{m.Point}, nil
}

// nearest returns the directory whose file should get a rule for a path: the closest
// above it that has one, or that has the file of the rule which must be beaten.
func (r ruleFiles) nearest(subject, rival string) string {
	for dir := path.Dir(subject); dir != "."; dir = path.Dir(dir) {
		if info, err := os.Lstat(filepath.Join(r.point, dir, folder.RulesName)); err == nil && info.Mode().IsRegular() || dir == path.Dir(rival) {
			return dir
		}
	}
	return ""
}

// extend appends to the file in a directory, and returns the rules that it gained.
func (r ruleFiles) extend(dir string, add func(file []byte) (ignore.Addition, error)) (rules []string, err error) {
	name := filepath.Join(r.point, dir, folder.RulesName)
	defer func() {
		if failure, ok := errors.AsType[*os.PathError](err); ok {
			err = failure.Err
		}
		if err != nil {
			err = fmt.Errorf("cannot add to %s: %w", humantext.Quote(name), err)
		}
	}()
	if info, err := os.Lstat(name); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("only a regular file holds rules; move this one away")
	}
	file, err := os.OpenFile(name, os.O_RDWR|os.O_APPEND|os.O_CREATE|syscall.O_NOFOLLOW, 0o666)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX); err != nil {
		return nil, err
	}
	old, err := io.ReadAll(io.LimitReader(file, ignore.MaxBytes+1))
	if err != nil {
		return nil, err
	}
	addition, err := add(old)
	if err != nil {
		return nil, err
	}
	if _, err := file.Write(addition.Bytes); err != nil {
		return nil, err
	}
	return addition.Rules, file.Sync()
}
