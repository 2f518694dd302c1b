package v4l2d_test

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"v4l2d.example/v4l2d/v4l2dtest"
)

const (
	minimal  = "devices: [{profile: minimal}]"
	nodeName = "/sys/class/video4linux/video0/name"
)

func TestCommandStaysOnItsRigWithAnotherEnv(t *testing.T) {
	command := v4l2dtest.Rig(t, minimal).Command(t.Context(), "cat", nodeName)
	command.Env = os.Environ()
	equal(t, string(must(command.Output())), "Minimal Camera\n")
}

func TestCommandAndProgramEnvEndWithTheRig(t *testing.T) {
	rig := v4l2dtest.Rig(t, minimal)
	cat := exec.Command("cat", nodeName)
	cat.Env = must(rig.ProgramEnv(t.Context()))
	equal(t, string(must(cat.Output())), "Minimal Camera\n")

	command := rig.Command(t.Context(), "sh", "-c", "echo ready; exec sleep 600")
	output := bufio.NewReader(must(command.StdoutPipe()))
	check(command.Start())
	must(output.ReadString('\n'))
	check(rig.Close())
	fails(t, command.Wait(), nil, "exit status 143")
	fails(t, failure(rig.ProgramEnv(t.Context())), nil, "ENOENT")
}

func TestSpawnEndsWithTheTest(t *testing.T) {
	rig, started := v4l2dtest.Rig(t, minimal), filepath.Join(t.TempDir(), "started")
	var command *exec.Cmd
	t.Run("a test", func(t *testing.T) {
		command = v4l2dtest.Spawn(t, rig, "sh", "-c", `touch "$0"; exec sleep 600 < /dev/video0`, started)
		until(func() bool { return failure(os.Stat(started)) == nil })
	})
	equal(t, command.ProcessState.ExitCode(), 128+int(syscall.SIGTERM))
	equal(t, must(rig.State(t.Context())).GetInfo().GetHandles(), 0)
}
