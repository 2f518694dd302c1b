package v4l2dtest

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"v4l2d.example/v4l2d/internal/cli"
)

// inherited matches the V4L2D_* variables that a new server takes. The others are about some other server: its ports,
// tokens and certificates.
var inherited = regexp.MustCompile(`^V4L2D_(PROFILES=|DRIVER=|ALLOW_FOLDER=|MAX_|PICTURE_)`)

// Serve runs "v4l2d serve" with these arguments on a free loopback port, and returns its address. It stops when the test
// ends, or this process does.
func Serve(t testing.TB, arguments ...string) string {
	t.Helper()
	serve := []string{"serve", "--listen", "127.0.0.1:0", "--stop-on-eof"}
	program, all := cli.Command(append(serve, arguments...)...)
	command := exec.Command(program, all...)
	command.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "V4L2D_") && !inherited.MatchString(entry)
	})
	var complaints bytes.Buffer
	command.Stderr = &complaints
	input, inputErr := command.StdinPipe()
	log, logErr := command.StdoutPipe()
	if err := errors.Join(inputErr, logErr, command.Start()); err != nil {
		t.Fatalf("v4l2d: cannot start a server: %v. Put v4l2d on PATH, set V4L2D_COMMAND, or set V4L2D_SERVER", err)
	}

	var line struct{ Msg, Address string }
	for lines := json.NewDecoder(log); line.Msg != "listening"; {
		if err := lines.Decode(&line); err != nil {
			err = errors.Join(input.Close(), command.Wait())
			t.Fatalf("v4l2d: the server did not start (%v): %s", err, &complaints)
		}
	}
	// A full pipe would stall the server.
	go io.Copy(io.Discard, log)
	t.Cleanup(func() {
		if err := errors.Join(input.Close(), command.Wait()); err != nil {
			t.Errorf("v4l2d: the server failed (%v): %s", err, &complaints)
		}
	})
	return line.Address
}
