package mounts

import (
	"errors"
	"os"
	"os/exec"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

// guardScript aborts the connection when its parent dies, and ends when its
// standard input does. It prints a line once it is ready: until then the signal
// would merely end it.
const guardScript = `trap 'echo 1 >&3; exit' USR1; echo; read -r _`

// Guard starts a process that aborts a mount if this one is killed. Once that is
// ready, it returns a function that aborts the mount now and ends that process.
//
// A thread that is invalidating a name waits, unkillably, for the request that
// has the directory locked. After kill -9 nobody answers that request, and the
// waiting thread keeps the connection open: without an abort from outside, the
// daemon would never finish dying, and its state would stay locked.
func Guard(id ID) (abort func(), err error) {
	control, err := openAbort(id)
	if err != nil {
		return nil, err
	}
	cmd := exec.Command("/bin/sh", "-c", guardScript, "movefs-guard")
	cmd.Dir, cmd.ExtraFiles = "/", []*os.File{control}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGUSR1}
	input, inputErr := cmd.StdinPipe()
	output, outputErr := cmd.StdoutPipe()
	if err := errors.Join(inputErr, outputErr); err != nil {
		return nil, errors.Join(err, control.Close())
	}
	started, ended := make(chan error), make(chan struct{})
	go func() {
		defer close(ended)
		runtime.LockOSThread() // the signal comes when the thread that started it ends
		defer runtime.UnlockOSThread()
		started <- cmd.Start()
		_ = cmd.Wait() // its status says nothing
	}()
	if err = <-started; err == nil {
		_, err = output.Read(make([]byte, 1))
	}
	if err != nil {
		return nil, errors.Join(err, control.Close())
	}
	return func() {
		// These fail only if the connection or the guard has ended already.
		_, _ = control.WriteString("1")
		_, _ = control.Close(), input.Close()
		<-ended
	}, nil
}

// openAbort opens the file in fusectl that aborts a mount. Where fusectl
// is not mounted, root can reach it without attaching it anywhere.
func openAbort(id ID) (*os.File, error) {
	if id == None {
		return nil, errors.New("the mount is not in the mount table")
	}
	name := string(id) + "/abort"
	control, err := os.OpenFile("/sys/fs/fuse/connections/"+name, os.O_WRONLY, 0)
	if err == nil || os.Geteuid() != 0 {
		return control, err
	}
	config, err := unix.Fsopen("fusectl", unix.FSOPEN_CLOEXEC)
	if err != nil {
		return nil, err
	}
	defer unix.Close(config)
	if err := unix.FsconfigCreate(config); err != nil {
		return nil, err
	}
	root, err := unix.Fsmount(config, unix.FSMOUNT_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	defer unix.Close(root)
	fd, err := unix.Openat(root, name, unix.O_WRONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), name), nil
}
