package v4l2dtest

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"v4l2d.example/v4l2d"
	"v4l2d.example/v4l2d/pb"
)

const patience = 30 * time.Second

// written counts the reports of each name, since a test may have several rigs, or run again.
var written = struct {
	sync.Mutex
	counts map[string]int
}{counts: map[string]int{}}

// Explain logs, when the test ends, the rig's faults that never struck. If the test has failed, it also logs the last
// failed calls, and writes a report to the folder in V4L2D_REPORTS, if that is set. [Rig] does this by itself. For a rig
// made in another way, call it after the t.Cleanup that closes the rig.
func Explain(t testing.TB, rig *v4l2d.Rig) {
	t.Helper()
	t.Cleanup(func() {
		t.Helper()
		// The test's own context has ended by now.
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		lines, err := explain(ctx, t, rig)
		if err != nil && t.Failed() {
			lines = append(lines, fmt.Sprintf("no report: %v", err))
		}
		if len(lines) > 0 {
			t.Log("v4l2d: " + strings.Join(lines, "\n"))
		}
	})
}

func explain(ctx context.Context, t testing.TB, rig *v4l2d.Rig) (lines []string, err error) {
	title, folder := t.Name(), os.Getenv("V4L2D_REPORTS")
	hasReport := t.Failed() && folder != ""
	if hasReport {
		title = numbered(title)
	}
	summary, err := rig.RPC.Lab.GetSummary(ctx, &pb.GetSummaryRequest{Title: title})
	if err != nil {
		return nil, err
	}
	if failures := summary.GetFailures(); t.Failed() && len(failures) > 0 {
		lines = append(lines, "the last failed calls:\n  "+strings.Join(failures, "\n  "))
	}
	lines = append(lines, summary.GetWarnings()...)
	if !hasReport {
		return lines, nil
	}
	// Each package's tests run in its own folder, which a reader of the log does not know.
	path, err := filepath.Abs(filepath.Join(folder, filepath.Base(summary.GetFileName())))
	if err == nil {
		err = rig.Report(ctx, path, v4l2d.Title(title))
	}
	if err != nil {
		return lines, err
	}
	return append(lines, "report: "+path), nil
}

// numbered gives the title of a test's next report. It has the package's name, since packages may share one folder.
func numbered(name string) string {
	name = strings.TrimSuffix(strings.TrimSuffix(filepath.Base(os.Args[0]), ".exe"), ".test") + "." + name
	written.Lock()
	defer written.Unlock()
	written.counts[name]++
	if count := written.counts[name]; count > 1 {
		return fmt.Sprintf("%s (%d)", name, count)
	}
	return name
}
