package daemon

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/fs"
	"github.com/movefs/movefs/internal/humantext"
	"github.com/movefs/movefs/internal/locate"
	"github.com/movefs/movefs/internal/statedir"
	"github.com/movefs/movefs/p2p"
)

// check refuses what it can before anything is made or an invite is used up.
func (c Config) check() (invite *p2p.Invite, err error) {
	if c.Invite != "" {
		parsed, err := p2p.ParseInvite(c.Invite)
		if err != nil {
			return nil, err
		}
		invite = &parsed
	}
	mounts, err := locate.Mounts()
	if err != nil {
		return nil, err
	}
	if m, _, inside := mounts.Holding(string(c.State)); inside {
		return nil, fmt.Errorf("the state cannot be kept inside the movefs mount %s\nChoose another place with --state", humantext.Quote(m.Point))
	}
	if c.Mount == "" {
		return invite, nil
	}
	if err := fs.Check(); err != nil {
		return nil, err
	}
	if err := c.checkPlace(mounts); err != nil {
		return nil, err
	}
	return invite, checkEmpty(c.Mount)
}

// checkPlace keeps the mount point apart from the state and from other mounts.
func (c Config) checkPlace(mounts locate.Table) error {
	point := humantext.Quote(c.Mount)
	_, hidesState := locate.Within(c.Mount, string(c.State))
	_, inState := locate.Within(string(c.State), c.Mount)
	if hidesState || inState {
		return fmt.Errorf("the mount point %s and the state %s must not lie inside one another\nChoose another directory, or another place with --state", point, c.State)
	}
	m, _, inside := mounts.Holding(c.Mount)
	switch {
	case inside && m.Point != c.Mount:
		return fmt.Errorf("%s is inside the movefs mount %s\nChoose a directory outside it", point, humantext.Quote(m.Point))
	case inside && m.State.StaysLocked():
		return fmt.Errorf("%s is already mounted, and its state is in use\nSee how it is doing with: movefs status %[1]s\nTo start it anew, first run: movefs unmount %[1]s", point)
	}
	return fs.ClearDead(c.Mount)
}

func checkEmpty(point string) error {
	dir, err := os.OpenFile(point, os.O_RDONLY|syscall.O_DIRECTORY, 0)
	switch {
	case errors.Is(err, os.ErrNotExist):
		return nil
	case errors.Is(err, syscall.ENOTDIR):
		return fmt.Errorf("%s is not a directory\nMount on a new or an empty directory", humantext.Quote(point))
	case err != nil:
		return fmt.Errorf("cannot use the mount point: %w", err)
	}
	defer dir.Close()
	if _, err := dir.Readdirnames(1); !errors.Is(err, io.EOF) {
		return fmt.Errorf(`%s is not empty, and a mount would hide its files
To bring them into the folder, move them aside, mount, and import them:
  mv %[1]s %[2]s
  movefs mount %[1]s    # with the flags you gave
  movefs import %[2]s %[1]s`, humantext.Quote(point), humantext.Quote(point+".original"))
	}
	if err := unix.Access(point, unix.W_OK); errors.Is(err, os.ErrPermission) {
		return fmt.Errorf("cannot mount on %s: %w\nChoose a directory that you may write to", humantext.Quote(point), err)
	}
	return nil
}

func makeMountPoint(point string) (unmake func(), err error) {
	if point == "" {
		return func() {}, nil
	}
	if unmake, err = statedir.MakeDirs(point, 0o777); err != nil {
		return nil, fmt.Errorf("cannot make the mount point: %w\nCheck that you may write to %s", err, humantext.Quote(filepath.Dir(point)))
	}
	return unmake, nil
}

// take locks a state directory, or says who has it.
func take(state statedir.Dir) (*statedir.Claim, error) {
	claim, err := statedir.Take(state)
	if !errors.Is(err, statedir.ErrInUse) {
		return claim, err
	}
	mounts, _ := locate.Mounts() // only for a better message
	if m, ok := mounts.Of(state); ok {
		return nil, fmt.Errorf("the state directory %s is in use: it is mounted at %s\nGive another --state, or first run: movefs unmount %[2]s", state, humantext.Quote(m.Point))
	}
	return nil, fmt.Errorf("the state directory %s is in use by another movefs\nGive another --state, or first run: movefs unmount --state %[1]s", state)
}
