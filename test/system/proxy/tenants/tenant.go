// See ../tenants.js.
package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strconv"
	"strings"
	"sync"

	"v4l2d.example/v4l2d"
	"v4l2d.example/v4l2d/pb"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	ctx := context.Background()
	small := v4l2d.Stream{Width: 160, Height: 120, PixelFormat: "YUYV"}
	client := must(v4l2d.NewClient(""))
	defer client.Close()
	rig := must(client.LoadRig(ctx, os.Args[1]))
	steady, stalled, spare := must(rig.Open(ctx, "/dev/video0")), must(rig.Open(ctx, "/dev/video2")), must(rig.Open(ctx, "/dev/video4"))
	brightness := must(v4l2d.ControlID("brightness"))
	must(0, errors.Join(stalled.Start(ctx, small), steady.Subscribe(ctx, v4l2d.EventControl, brightness)))

	perform := func(name, argument string) (any, error) {
		number, _ := strconv.Atoi(argument)
		switch name {
		case "frames":
			must(0, steady.Start(ctx, small))
			for frame, err := range steady.Frames(ctx, 0) {
				if err != nil {
					return nil, err
				}
				fmt.Println("frame", frame.Sequence(), len(frame.Data()))
			}
		case "capture":
			profile := &pb.CaptureRequest_Profile{Profile: "webcam"}
			for frame, err := range client.Capture(ctx, &pb.CaptureRequest{Device: profile, Width: 160, Height: 120}) {
				if err != nil {
					return nil, err
				}
				fmt.Println("captured", frame.Sequence())
			}
		case "watch":
			for devices, err := range rig.WatchDevices(ctx) {
				if err != nil {
					return nil, err
				}
				fmt.Println("devices", len(devices))
			}
		case "events":
			for event, err := range steady.Events(ctx) {
				if err != nil {
					return nil, err
				}
				fmt.Println("event", event.GetControl().GetValue())
			}
		case "dequeue":
			reply, err := stalled.RPC.Video.DequeueBuffer(ctx, &pb.DequeueBufferRequest{Type: stalled.Type})
			return reply.GetBuffer().GetSequence(), err
		case "set":
			return spare.SetControl(ctx, "brightness", int32(number))
		case "calls":
			var callers sync.WaitGroup
			failures := make([]error, 10)
			for caller := range failures {
				callers.Go(func() {
					for made := 0; made < number && failures[caller] == nil; made += len(failures) {
						_, failures[caller] = spare.Control(ctx, "brightness")
					}
				})
			}
			callers.Wait()
			return "", errors.Join(failures...)
		case "take":
			must(spare.SetFormat(ctx, v4l2d.Format{Width: 160, Height: 120}))
			sequences := map[uint32]bool{}
			for frame, err := range spare.Frames(ctx, uint32(number)) {
				if err != nil {
					return nil, err
				}
				sequences[frame.Sequence()] = true
			}
			return len(sequences), nil
		case "show":
			return rig.Show(ctx, "spare", argument)
		case "push":
			frame := make([]byte, 640*480*2)
			return must(rig.Open(ctx, "/dev/video7")).Push(ctx, v4l2d.FramesOf(frame, frame, frame, frame))
		case "delete":
			return "", rig.Close()
		}
		return "", nil
	}

	fmt.Println("rig", rig.Token)
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		name, argument, _ := strings.Cut(lines.Text(), " ")
		go func() {
			if result, err := perform(name, argument); err != nil {
				fmt.Println("failed", name, err)
			} else {
				fmt.Println("done", name, result)
			}
		}()
	}
}
