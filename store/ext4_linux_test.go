package store

import (
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
)

func mountImage(t *testing.T, image string) string {
	dir := t.TempDir()
	if output, err := exec.CommandContext(t.Context(), "mount", "-o", "loop", image, dir).CombinedOutput(); err != nil {
		t.Skipf("needs root and a loop device: %v: %s", err, output)
	}
	t.Cleanup(func() { check(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
	return dir
}

// TestPowerLossOnExt4 covers Badger's own syncs, which faultDisk does not see.
// A copy of a mounted image has only what the kernel has sent to the disk.
func TestPowerLossOnExt4(t *testing.T) {
	random, image := seeded(t), filepath.Join(quickDir(t), "disk")
	if output, err := exec.CommandContext(t.Context(), "mkfs.ext4", "-q", image, "48M").CombinedOutput(); err != nil {
		t.Skipf("needs mkfs.ext4: %v: %s", err, output)
	}
	s := openStore(t, filepath.Join(mountImage(t, image), "state"))
	s.checkpoints.stop()
	steps, synced := 0, 0
	for round := range rounds(8) {
		for range 1 + random.IntN(30) {
			steps++
			s.Records().Set("filler", noise(steps, 100<<10))
			check(t, runStep(s, steps))
			// Few enough memtables fill that no compaction runs during the copy.
			if random.IntN(5) == 0 {
				check(t, s.checkpoints.drain())
				synced = steps
			}
		}
		if round%2 == 0 {
			check(t, s.Sync())
			synced = steps
		}
		t.Run("cut", func(t *testing.T) {
			check(t, exec.CommandContext(t.Context(), "cp", "--sparse=always", image, image+".cut").Run())
			defer func() { check(t, os.Remove(image+".cut")) }()
			checkSteps(t, openStore(t, filepath.Join(mountImage(t, image+".cut"), "state")), synced)
		})
	}
}
