// Package v4l2dtest gives a test a rig of its own, which is removed when the test ends. Tests may run in parallel.
//
// The server is V4L2D_SERVER. Without that, each rig gets a server from the command in V4L2D_COMMAND, such as
// "npx v4l2d", or else from v4l2d on PATH.
package v4l2dtest

import (
	"io"
	"os"
	"os/exec"
	"testing"

	"v4l2d.example/v4l2d"
)

// Client gives a client of V4L2D_SERVER, or else of a new server.
func Client(t testing.TB) *v4l2d.Client {
	t.Helper()
	var address string
	var options []v4l2d.Option
	if os.Getenv("V4L2D_SERVER") == "" {
		address, options = Serve(t), []v4l2d.Option{v4l2d.WithToken(""), v4l2d.WithTLS(nil)}
	}
	client, err := v4l2d.NewClient(address, options...)
	keep(t, client, err)
	return client
}

// Rig makes a rig, such as "{clock: manual, devices: [{profile: webcam}]}". If the test fails, it says why: see [Explain].
func Rig(t testing.TB, description v4l2d.Description) *v4l2d.Rig {
	t.Helper()
	rig, err := Client(t).CreateRig(t.Context(), description)
	keep(t, rig, err)
	Explain(t, rig)
	return rig
}

// Open opens a node until the test ends.
func Open(t testing.TB, rig *v4l2d.Rig, path string, options ...v4l2d.OpenOption) *v4l2d.Camera {
	t.Helper()
	camera, err := rig.Open(t.Context(), path, options...)
	keep(t, camera, err)
	return camera
}

// Spawn starts an unmodified Linux program on the rig, with its output in the test's log, and ends it with the test.
// To set up the command first, use [v4l2d.Rig.Command] with the test's context.
func Spawn(t testing.TB, rig *v4l2d.Rig, name string, arguments ...string) *exec.Cmd {
	t.Helper()
	command := rig.Command(t.Context(), name, arguments...)
	log := t.Output()
	command.Stdout, command.Stderr = log, log
	if err := command.Start(); err != nil {
		t.Fatalf("v4l2d: cannot start %s: %v. Put v4l2d on PATH, or set V4L2D_COMMAND", name, err)
	}
	// The test's context has ended by then, which ends the program. Its status is for a test that waits to judge.
	t.Cleanup(func() { _ = command.Wait() })
	return command
}

func keep(t testing.TB, made io.Closer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("v4l2d: %v", err)
	}
	t.Cleanup(func() {
		if err := made.Close(); err != nil {
			t.Errorf("v4l2d: %v", err)
		}
	})
}
