// Scenario prints what test/system/clients/scenario.js gives: the same steps, through this client.
package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log"
	"syscall"
	"time"

	"v4l2d.example/v4l2d"
	"v4l2d.example/v4l2d/pb"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func failure[T any](_ T, err error) error { return err }

func report(step string, err error) {
	for errno, name := range map[error]string{nil: "ok", syscall.EBUSY: "EBUSY", syscall.ENOSPC: "ENOSPC", syscall.ENODEV: "ENODEV"} {
		if errors.Is(err, errno) {
			fmt.Println(step, name)
			return
		}
	}
	check(err)
}

func main() {
	ctx := context.Background()
	client := must(v4l2d.NewClient(""))
	defer client.Close()
	rig := must(client.CreateRig(ctx, "{clock: manual, devices: [{profile: webcam}]}"))
	recorder := must(rig.Open(ctx, "/dev/video0", v4l2d.Label("recorder")))
	viewer := must(rig.Open(ctx, "/dev/video0", v4l2d.Label("viewer")))
	take := func(count uint32) {
		must(rig.Advance(ctx, 100*time.Millisecond))
		for frame, err := range recorder.Frames(ctx, count) {
			check(err)
			fmt.Printf("frame %d %d %x\n", frame.Sequence(), frame.Timestamp(), sha256.Sum256(frame.Data()))
		}
	}

	check(recorder.SetPriority(ctx, pb.Priority_PRIORITY_RECORD))
	report("viewer S_FMT", failure(viewer.SetFormat(ctx, v4l2d.Format{Width: 320, Height: 240})))
	must(rig.AddFault(ctx, "", map[string]any{"ioctl": "STREAMON", "errno": "ENOSPC", "times": 1}))
	for range 2 {
		report("start", recorder.Start(ctx, v4l2d.Stream{Width: 3840, Height: 2160, PixelFormat: "YUYV", FPS: 30}))
	}
	take(3)
	report("viewer S_CTRL", failure(viewer.SetControl(ctx, "brightness", 200)))
	check(recorder.SetPriority(ctx, pb.Priority_PRIORITY_INTERACTIVE))
	report("viewer S_CTRL", failure(viewer.SetControl(ctx, "brightness", 200)))
	must(rig.AddFault(ctx, "", "{frame: drop, times: 1}"))
	take(2)
	check(rig.Unplug(ctx, ""))
	for _, err := range recorder.Frames(ctx, 1) {
		report("frames", err)
	}
	report("viewer G_FMT", failure(viewer.Format(ctx)))
	report("close", recorder.Close())
	check(rig.Close())
}
