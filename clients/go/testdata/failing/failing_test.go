// Package failing has a test that fails, for the tests of what v4l2dtest then says.
package failing

import (
	"testing"

	"v4l2d.example/v4l2d"
	"v4l2d.example/v4l2d/v4l2dtest"
)

const refusing = "devices: [{profile: webcam, faults: [{ioctl: STREAMON, errno: ENOSPC}]}]"

func TestStarts(t *testing.T) {
	camera := v4l2dtest.Open(t, v4l2dtest.Rig(t, refusing), "/dev/video0")
	if err := camera.Start(t.Context(), v4l2d.Stream{}); err != nil {
		t.Fatal(err)
	}
}

func TestIdles(t *testing.T) {
	v4l2dtest.Open(t, v4l2dtest.Rig(t, refusing), "/dev/video0")
}
