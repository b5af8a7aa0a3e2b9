package mounts

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

const (
	device     = "/dev/fuse"
	configFile = "/etc/fuse.conf"
)

// Check reports what keeps this user from mounting, and how to fix it.
func Check() error {
	fd, err := unix.Open(device, unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	switch {
	case errors.Is(err, os.ErrPermission):
		return fmt.Errorf("cannot open %s: %w\nAllow it with: sudo chmod 666 %[1]s (a container needs --device %[1]s)", device, err)
	case err != nil:
		return fmt.Errorf("cannot open %s: %w\nLoad FUSE with: sudo modprobe fuse (a container needs --device %[1]s --cap-add SYS_ADMIN)", device, err)
	}
	if err := unix.Close(fd); err != nil || os.Geteuid() == 0 {
		return err
	}
	_, err = fusermount()
	return err
}

// fusermount finds the helper where go-fuse does.
func fusermount() (string, error) {
	for _, name := range []string{"fusermount3", "/bin/fusermount3", "fusermount", "/bin/fusermount"} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", errors.New("fusermount3 is not installed, and only root can mount without it\nInstall it with: sudo apt install fuse3 (or your system's fuse3 package)")
}

func mount(files fuse.RawFileSystem, dir string, o fuse.MountOptions) (*fuse.Server, error) {
	if os.Geteuid() == 0 {
		server, err := mountDirectly(files, dir, o)
		if errors.Is(err, os.ErrPermission) {
			err = fmt.Errorf("%w\nMounting needs CAP_SYS_ADMIN (a container needs --cap-add SYS_ADMIN)", err)
		}
		return server, err
	}
	if err := unix.Access(dir, unix.W_OK); err != nil {
		return nil, fmt.Errorf("%w\nMount on a directory that you can write to", err)
	}
	if config, err := os.ReadFile(configFile); o.AllowOther && !errors.Is(err, os.ErrPermission) && !allowsOthers.Match(config) {
		return nil, fmt.Errorf("only root may use --allow-other here\nAllow it with: echo user_allow_other | sudo tee -a %s", configFile)
	}
	return fuse.NewServer(files, dir, &o)
}

var allowsOthers = regexp.MustCompile(`(?m)^\s*user_allow_other\s*$`)

// mountDirectly keeps children from inheriting the device, which go-fuse opens
// without O_CLOEXEC. A child that held it would make a dead mount hang.
func mountDirectly(files fuse.RawFileSystem, dir string, o fuse.MountOptions) (*fuse.Server, error) {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	o.DirectMountStrict = true
	server, err := fuse.NewServer(files, dir, &o)
	for _, fd := range openDevices() {
		syscall.CloseOnExec(fd)
	}
	return server, err
}

// Unmount detaches the mount at dir. Unless lazy is set, one that is in use
// gives ErrBusy.
func Unmount(dir string, lazy bool) error {
	flags, args := unix.UMOUNT_NOFOLLOW, []string{"-u"}
	if lazy {
		flags, args = flags|unix.MNT_DETACH, append(args, "-z")
	}
	if os.Geteuid() == 0 {
		err := unix.Unmount(dir, flags)
		if errors.Is(err, unix.EBUSY) {
			return ErrBusy
		}
		return err
	}
	helper, err := fusermount()
	if err != nil {
		return err
	}
	cmd := exec.Command(helper, append(args, "--", dir)...)
	cmd.Env = []string{"LC_ALL=C"}
	output, err := cmd.CombinedOutput()
	switch message := strings.TrimSpace(string(output)); {
	case err == nil:
		return nil
	case strings.HasSuffix(message, "busy"):
		return ErrBusy
	default:
		return fmt.Errorf("%s: %w", message, err)
	}
}

// WriteBack has the kernel send the pages of the mount at dir that were modified
// through mappings, which it would otherwise keep for half a minute.
func WriteBack(dir string) error {
	fd, err := unix.Open(dir, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	return errors.Join(unix.Syncfs(fd), unix.Close(fd))
}
