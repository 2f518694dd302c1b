package v4l2d

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"time"

	"v4l2d.example/v4l2d/internal/cli"
)

// grace is the time between SIGTERM and SIGKILL for a command whose context has ended.
const grace = 5 * time.Second

// Command is [exec.CommandContext] for an unmodified Linux program that is to have the rig's nodes in its /dev. The
// program ends when ctx does, or when the rig is deleted.
//
// The process is "v4l2d run", from V4L2D_COMMAND or PATH, which passes on signals and exits with the program's status.
// It does not pass on ExtraFiles. Env has the client's bearer token, so append to it.
func (r *Rig) Command(ctx context.Context, name string, arguments ...string) *exec.Cmd {
	// Flags, since a caller that replaced Env would otherwise be given some other rig.
	run := []string{"run", "--end-with-rig", "--server", r.Address(), "--rig-token", r.Token, "--", name}
	program, all := cli.Command(append(run, arguments...)...)
	command := exec.CommandContext(ctx, program, all...)
	command.Env = r.environ()
	command.Cancel = func() error { return command.Process.Signal(syscall.SIGTERM) }
	command.WaitDelay = grace
	return command
}

// ProgramEnv gives this process's environment, with what gives a Linux program the rig's nodes until the rig is deleted
// or ctx ends. It is for a program that something else starts, such as a browser.
func (r *Rig) ProgramEnv(ctx context.Context) ([]string, error) {
	program, all := cli.Command("env")
	command := exec.CommandContext(ctx, program, all...)
	var complaints bytes.Buffer
	command.Env, command.Stderr = r.environ(), &complaints
	input, inputErr := command.StdinPipe()
	output, outputErr := command.StdoutPipe()
	command.Cancel = func() error { return input.Close() }
	if err := errors.Join(inputErr, outputErr, command.Start()); err != nil {
		return nil, fmt.Errorf("cannot give programs the rig's nodes: %w. Put v4l2d on PATH, or set V4L2D_COMMAND", err)
	}
	var added map[string]string
	if json.NewDecoder(output).Decode(&added) != nil {
		err := errors.Join(input.Close(), command.Wait())
		return nil, fmt.Errorf("cannot give programs the rig's nodes (%w): %s", err, bytes.TrimSpace(complaints.Bytes()))
	}
	go command.Wait()
	merged := exec.Cmd{Env: r.environ()}
	for name, value := range added {
		merged.Env = append(merged.Env, name+"="+value)
	}
	// Environ keeps only the last value of each name.
	return merged.Environ(), nil
}

// environ is this process's environment, with all that another needs to reach the rig.
func (r *Rig) environ() []string {
	variables := append(os.Environ(), r.Env()...)
	if r.client.bearer != "" {
		variables = append(variables, "V4L2D_TOKEN="+r.client.bearer)
	}
	if !r.client.follow {
		variables = append(variables, "V4L2D_NO_FOLLOW=1")
	}
	return variables
}
