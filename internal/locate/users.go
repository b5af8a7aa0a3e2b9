package locate

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// User is a process that keeps a mount busy.
type User struct {
	PID     int
	Command string
	// Inside is set if the mount holds its current directory.
	Inside bool
}

// Users lists the processes that use the mount at point, as far as /proc shows them.
func Users(point string) (users []User) {
	uses := func(link string) bool {
		target, _ := os.Readlink(link) // another user's, or gone
		_, within := Within(point, target)
		return within
	}
	processes, _ := filepath.Glob("/proc/[0-9]*") // the pattern is well formed
	for _, dir := range processes {
		files, _ := filepath.Glob(dir + "/fd/*")
		inside := uses(dir + "/cwd")
		if !inside && !uses(dir+"/exe") && !slices.ContainsFunc(files, uses) {
			continue
		}
		pid, _ := strconv.Atoi(filepath.Base(dir))
		command, _ := os.ReadFile(dir + "/comm")
		users = append(users, User{PID: pid, Command: strings.TrimSpace(string(command)), Inside: inside})
	}
	return users
}
