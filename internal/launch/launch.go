// Package launch starts a daemon as a child process and waits until it is ready.
//
// Until then the child's standard error is its parent's, so a failure reads the
// same as in the foreground. The child then calls Detach.
package launch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// readyWord is all that a detaching child writes to its standard output.
const readyWord = "ready\n"

// ExitError says that the child ended before it was ready, and has said why.
type ExitError struct{ Code int }

func (e ExitError) Error() string { return fmt.Sprintf("the daemon ended with status %d", e.Code) }

// Child describes a run of this same program.
type Child struct {
	Args []string
	// Env is added to this process's environment.
	Env []string
	// Secret goes to its standard input, which unlike its arguments no other
	// user can see.
	Secret string
	Stderr io.Writer
}

// Start runs c in a session of its own, and returns once it has called Detach.
// If ctx ends first, the child is told to stop.
func Start(ctx context.Context, c Child) error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	closeInheritedOnExec()
	cmd := exec.Command(program, c.Args...)
	cmd.Env = append(os.Environ(), c.Env...)
	cmd.Stdin, cmd.SysProcAttr = strings.NewReader(c.Secret), &syscall.SysProcAttr{Setsid: true}
	words, wordsErr := cmd.StdoutPipe()
	messages, messagesErr := cmd.StderrPipe()
	if err = errors.Join(wordsErr, messagesErr); err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return fmt.Errorf("cannot start the daemon: %w", err)
	}
	defer context.AfterFunc(ctx, func() { _ = cmd.Process.Signal(syscall.SIGTERM) })() // it may have ended

	if _, err := io.Copy(c.Stderr, messages); err != nil {
		_, _ = io.Copy(io.Discard, messages) // the child must not block on what nobody reads
	}
	if word, _ := io.ReadAll(words); string(word) == readyWord {
		return nil
	}
	_ = cmd.Wait() // its state says how it ended
	if cmd.ProcessState.ExitCode() <= 0 {
		return fmt.Errorf("the daemon ended before it was ready (%s)", cmd.ProcessState)
	}
	return ExitError{Code: cmd.ProcessState.ExitCode()}
}

// closeInheritedOnExec keeps the daemon from holding open a pipe or a lock of
// the script that started it.
func closeInheritedOnExec() {
	open, _ := os.ReadDir("/dev/fd") // without the list they stay open, which is rarely noticed
	for _, entry := range open {
		if fd, err := strconv.Atoi(entry.Name()); err == nil && fd > syscall.Stderr {
			syscall.CloseOnExec(fd)
		}
	}
}

// Detach releases the parent. From now on, whatever the process prints, a crash
// report for one, is appended to the file at logPath.
func Detach(logPath string) error {
	log, err := os.OpenFile(logPath, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil { // the parent must be released all the same
		log, err = os.OpenFile(os.DevNull, os.O_WRONLY, 0)
	}
	if err != nil {
		return err
	}
	defer log.Close()
	_, _ = os.Stdout.WriteString(readyWord) // the daemon goes on even if its parent has not
	return errors.Join(unix.Dup2(int(log.Fd()), syscall.Stdout), unix.Dup2(int(log.Fd()), syscall.Stderr))
}

// NotifySystemd tells systemd that a unit of Type=notify is ready. Outside such
// a unit it does nothing.
func NotifySystemd() error {
	address := os.Getenv("NOTIFY_SOCKET")
	if address == "" {
		return nil
	}
	conn, err := net.Dial("unixgram", address)
	if err != nil {
		return err
	}
	_, err = io.WriteString(conn, "READY=1")
	return errors.Join(err, conn.Close())
}
