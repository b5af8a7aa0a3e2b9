package sim

import (
	"fmt"
	"strconv"
	"strings"
)

// Limits of a script.
const (
	maxDevices = 7
	maxSteps   = 256
)

// Script is a history.
type Script struct {
	Devices int
	Steps   []Step
}

// Step is one thing that one device does.
type Step struct {
	device   int
	verb     verb
	path, to string
	peer     int
	number   int
}

type verb string

// operands gives what follows each verb: a (p)ath, a path (t)o, a (d)evice or a (n)umber.
func (v verb) operands() (string, bool) {
	switch v {
	case "close", "send", "restart", "backup", "rollback", "late", "fetch", "ack", "gc", "expire", "fsck", "heal", "run", "exit":
		return "", true
	case "mkdir", "touch", "rm", "rmdir", "ignore", "trash", "keep", "open", "restore", "keep-current", "keep-other", "keep-both":
		return "p", true
	case "write", "symlink", "chmod", "xattr", "revert":
		return "pn", true
	case "mv", "exchange", "ln":
		return "pt", true
	case "flush", "receive", "clock":
		return "n", true
	case "sync", "offer":
		return "d", true
	case "crash":
		return "dn", true
	}
	return "", false
}

func deviceName(i int) string { return string(rune('A' + i)) }

func (s Step) String() string {
	words := []string{deviceName(s.device), string(s.verb)}
	operands, _ := s.verb.operands()
	for _, operand := range operands {
		words = append(words, map[rune]string{'p': s.path, 't': s.to, 'd': deviceName(s.peer), 'n': strconv.Itoa(s.number)}[operand])
	}
	return strings.Join(words, " ")
}

// String returns the text that Parse reads.
func (s Script) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "devices %d\n", s.Devices)
	for _, step := range s.Steps {
		fmt.Fprintln(&text, step)
	}
	return text.String()
}

// Parse reads a script. Lines that start with # are comments, and indented ones are output.
func Parse(text string) (Script, error) {
	var s Script
	for i, line := range strings.Split(text, "\n") {
		words := strings.Fields(line)
		if len(words) == 0 || words[0][0] == '#' || line[0] == '\t' {
			continue
		}
		if err := s.parseLine(words); err != nil {
			return Script{}, fmt.Errorf("line %d, %q: %w", i+1, line, err)
		}
	}
	if s.Devices == 0 || len(s.Steps) >= maxSteps {
		return Script{}, fmt.Errorf("a script has a line \"devices N\" and fewer than %d steps", maxSteps)
	}
	return s, nil
}

func (s *Script) parseLine(words []string) (err error) {
	if s.Devices == 0 {
		if _, err := fmt.Sscanf(strings.Join(words, " "), "devices %d", &s.Devices); err != nil || s.Devices < 1 || s.Devices > maxDevices {
			return fmt.Errorf("a script starts with \"devices N\", for N up to %d", maxDevices)
		}
		return nil
	}
	step := Step{verb: verb(words[min(1, len(words)-1)])}
	operands, known := step.verb.operands()
	if !known || len(words) != 2+len(operands) {
		return fmt.Errorf("want a device, a known verb and its %d operands", len(operands))
	}
	step.device, err = s.parseDevice(words[0])
	for i := 0; i < len(operands) && err == nil; i++ {
		switch word := words[2+i]; operands[i] {
		case 'p':
			step.path = word
		case 't':
			step.to = word
		case 'd':
			step.peer, err = s.parseDevice(word)
		case 'n':
			var n uint64
			n, err = strconv.ParseUint(word, 10, 16)
			step.number = int(n)
		}
	}
	s.Steps = append(s.Steps, step)
	return err
}

func (s *Script) parseDevice(word string) (int, error) {
	if len(word) != 1 || word[0] < 'A' || int(word[0]-'A') >= s.Devices {
		return 0, fmt.Errorf("there is no device %q", word)
	}
	return int(word[0] - 'A'), nil
}
