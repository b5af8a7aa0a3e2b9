package fs_test

import (
	"flag"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/movefs/movefs/internal/folder"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed of the random system calls")
	seeds     = flag.Uint64("seeds", 3, "how many seeds to run")
)

const (
	callsPerSeed  = 2500
	compareEvery  = 100
	restartEvery  = 1200
	descriptors   = 4
	maxTestOffset = 400 << 10 // spans several chunks
)

// process makes system calls below root. Two with one seed make the same calls.
type process struct {
	root   string
	random *rand.Rand
	fds    [descriptors]int
	call   string // the last one, for the report
}

func newProcess(root string, seed uint64) *process {
	return &process{root: root, random: rand.New(rand.NewPCG(seed, 0)), fds: [descriptors]int{-1, -1, -1, -1}}
}

func pick[T any](p *process, choices ...T) T {
	choice := choices[p.random.IntN(len(choices))]
	p.call += fmt.Sprint(" ", choice)
	return choice
}

func (p *process) name() string { return pick(p, "a", "b", "c", "d") }

func (p *process) path() string {
	path := p.root
	for range pick(p, 1, 1, 1, 2, 2, 3) {
		path += "/" + p.name()
	}
	return path
}

func (p *process) fd() *int { return &p.fds[pick(p, 0, 1, 2, 3)] }

func (p *process) number() int64 {
	return pick(p, p.random.Int64N(20), p.random.Int64N(9000), p.random.Int64N(maxTestOffset))
}

func (p *process) bytes() []byte {
	var seed [32]byte
	seed[0] = byte(p.random.Uint32())
	data := make([]byte, p.number())
	must(rand.NewChaCha8(seed).Read(data))
	return data
}

func (p *process) mode() uint32 { return pick[uint32](p, 0o700, 0o744, 0o755, 0o1777, 0o2775) }

func (p *process) fileMode() uint32 { return pick[uint32](p, 0o600, 0o644, 0o755, 0o6755) }

func (p *process) closeAll() {
	for i := range p.fds {
		_ = unix.Close(p.fds[i]) // it may not be open
		p.fds[i] = -1
	}
}

func (p *process) open() any {
	fd := p.fd()
	closed := unix.Close(*fd)
	flags := unix.O_CLOEXEC | pick(p, unix.O_RDONLY, unix.O_WRONLY, unix.O_RDWR, unix.O_RDWR) |
		pick(p, 0, unix.O_CREAT, unix.O_CREAT, unix.O_CREAT|unix.O_EXCL) | pick(p, 0, 0, 0, unix.O_TRUNC, unix.O_APPEND)
	var err error
	*fd, err = unix.Open(p.path(), flags, p.fileMode())
	return fmt.Sprint(closed, err)
}

func (p *process) pread() any {
	data := make([]byte, p.number())
	n, err := unix.Pread(*p.fd(), data, p.number())
	return fmt.Sprint(n, err, crc32.ChecksumIEEE(data))
}

func (p *process) fstat() any {
	var stat unix.Stat_t
	err := unix.Fstat(*p.fd(), &stat)
	return fmt.Sprint(describeStat(&stat), err)
}

func (p *process) copyRange() any {
	from, to := p.number(), p.number()
	return fmt.Sprint(unix.CopyFileRange(*p.fd(), &from, *p.fd(), &to, int(p.number()), 0))
}

func (p *process) setTimes() any {
	path, when := p.path(), unix.NsecToTimespec(p.random.Int64N(2e18))
	var stat unix.Stat_t
	err := unix.UtimesNanoAt(unix.AT_FDCWD, path, []unix.Timespec{when, when}, unix.AT_SYMLINK_NOFOLLOW)
	return fmt.Sprint(err, unix.Lstat(path, &stat), stat.Mtim)
}

func (p *process) rename() any {
	return unix.Renameat2(unix.AT_FDCWD, p.path(), unix.AT_FDCWD, p.path(), pick[uint](p, 0, 0, unix.RENAME_NOREPLACE, unix.RENAME_EXCHANGE))
}

var systemCalls = []struct {
	name   string
	weight int
	run    func(*process) any
}{
	{"open", 8, (*process).open},
	{"pread", 4, (*process).pread},
	{"fstat", 2, (*process).fstat},
	{"copy_file_range", 2, (*process).copyRange},
	{"utimensat", 1, (*process).setTimes},
	{"rename", 6, (*process).rename},
	{"pwrite", 4, func(p *process) any { return fmt.Sprint(unix.Pwrite(*p.fd(), p.bytes(), p.number())) }},
	{"write", 2, func(p *process) any { return fmt.Sprint(unix.Write(*p.fd(), p.bytes())) }},
	{"ftruncate", 1, func(p *process) any { return unix.Ftruncate(*p.fd(), p.number()) }},
	{"fchmod", 1, func(p *process) any { return unix.Fchmod(*p.fd(), p.mode()) }},
	{"fsync", 1, func(p *process) any { return unix.Fsync(*p.fd()) }},
	{"fallocate", 2, func(p *process) any {
		mode := pick[uint32](p, 0, unix.FALLOC_FL_KEEP_SIZE, unix.FALLOC_FL_KEEP_SIZE|unix.FALLOC_FL_PUNCH_HOLE)
		return unix.Fallocate(*p.fd(), mode, p.number(), p.number())
	}},
	{"truncate", 1, func(p *process) any { return unix.Truncate(p.path(), p.number()) }},
	{"chmod", 1, func(p *process) any { return unix.Chmod(p.path(), p.mode()) }},
	{"access", 1, func(p *process) any { return unix.Access(p.path(), pick[uint32](p, unix.R_OK, unix.W_OK, unix.X_OK)) }},
	{"mkdir", 3, func(p *process) any { return unix.Mkdir(p.path(), p.mode()) }},
	{"rmdir", 2, func(p *process) any { return unix.Rmdir(p.path()) }},
	{"unlink", 4, func(p *process) any { return unix.Unlink(p.path()) }},
	{"link", 2, func(p *process) any { return unix.Link(p.path(), p.path()) }},
	{"symlink", 1, func(p *process) any { return unix.Symlink(p.name(), p.path()) }},
	{"setxattr", 2, func(p *process) any {
		return unix.Setxattr(p.path(), "user."+p.name(), []byte(pick(p, "", "x", "yy")), pick(p, 0, unix.XATTR_CREATE, unix.XATTR_REPLACE))
	}},
	{"removexattr", 1, func(p *process) any { return unix.Removexattr(p.path(), "user."+p.name()) }},
}

func (p *process) step() string {
	for {
		call := systemCalls[p.random.IntN(len(systemCalls))]
		if p.random.IntN(8) < call.weight {
			p.call = call.name
			return fmt.Sprint(call.run(p))
		}
	}
}

func describeStat(stat *unix.Stat_t) string {
	if stat.Mode&unix.S_IFMT == unix.S_IFDIR { // their sizes and link counts differ between file systems
		return fmt.Sprintf("%o", stat.Mode)
	}
	return fmt.Sprintf("%o %d links %d bytes", stat.Mode, stat.Nlink, stat.Size)
}

func describeXattrs(path string) string {
	buffer := make([]byte, 256)
	var pairs []string
	for name := range strings.SplitSeq(string(buffer[:must(unix.Llistxattr(path, buffer))]), "\x00") {
		if strings.HasPrefix(name, "user.") {
			pairs = append(pairs, name+"="+string(buffer[:must(unix.Lgetxattr(path, name, buffer))]))
		}
	}
	slices.Sort(pairs)
	return strings.Join(pairs, " ")
}

// describeTree gives a line for each entry, with the first name of its inode.
func describeTree(root string) string {
	var out strings.Builder
	firstNames := map[uint64]string{}
	_ = filepath.WalkDir(root, func(path string, entry os.DirEntry, err error) error {
		name := strings.TrimPrefix(path, root)
		var stat unix.Stat_t
		if err != nil || unix.Lstat(path, &stat) != nil {
			panic(fmt.Sprint("cannot read ", path, err))
		}
		if name == "" || entry.Name() == folder.ConflictsName {
			return nil
		}
		if firstNames[stat.Ino] == "" {
			firstNames[stat.Ino] = name
		}
		fmt.Fprint(&out, name, " is ", firstNames[stat.Ino], " ", describeStat(&stat), " ", describeXattrs(path))
		if entry.Type().IsRegular() {
			fmt.Fprint(&out, " crc ", crc32.ChecksumIEEE(must(os.ReadFile(path))))
		} else if !entry.IsDir() {
			fmt.Fprint(&out, " -> ", must(os.Readlink(path)))
		}
		out.WriteByte('\n')
		return nil
	})
	return out.String()
}

// Each call must give what it gives on a plain directory. The trees must match
// too: on the mount, after a restart, and on a second device with a warm cache.
func TestRandomSystemCalls(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { compareWithPlainDirectory(t, seed) })
	}
}

func compareWithPlainDirectory(t *testing.T, seed uint64) {
	a, b := mountPair(t)
	ours, plain := newProcess(a.dir, seed), newProcess(t.TempDir(), seed)
	defer ours.closeAll()
	defer plain.closeAll()
	for step := 1; step <= callsPerSeed; step++ {
		same := func(what, got, want string) {
			if got != want {
				t.Fatalf("step %d, %s:\n%s\nwant:\n%s\nreplay: go test ./fs -run RandomSystemCalls -seed %d -seeds 1 -v", step, what, got, want, seed)
			}
		}
		got, want := ours.step(), plain.step()
		if *seeds == 1 {
			t.Log(step, ours.call, "=", want)
		}
		same(ours.call, got, want)
		if step%restartEvery == 0 {
			ours.closeAll()
			plain.closeAll()
			a.restart()
		}
		if step%compareEvery == 0 {
			check(t, a.server.Settle(t.Context()))
			b.pull(a)
			same("the tree", describeTree(a.dir), describeTree(plain.root))
			same("the second device's tree", describeTree(b.dir), describeTree(plain.root))
			same("conflicts", b.list(folder.ConflictsName), "")
		}
	}
}
