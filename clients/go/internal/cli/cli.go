// Package cli finds the v4l2d command.
package cli

import (
	"os"
	"strings"
)

// Command gives the program and the arguments that run v4l2d with these arguments. That is V4L2D_COMMAND, such as
// "npx v4l2d", or else v4l2d on PATH.
func Command(arguments ...string) (program string, all []string) {
	words := strings.Fields(os.Getenv("V4L2D_COMMAND"))
	if len(words) == 0 {
		words = []string{"v4l2d"}
	}
	return words[0], append(words[1:], arguments...)
}
