package v4l2d_test

import (
	"context"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"v4l2d.example/v4l2d"
	"v4l2d.example/v4l2d/pb"
	"v4l2d.example/v4l2d/v4l2dtest"
)

const manualWebcam = "{clock: manual, devices: [{profile: webcam}]}"

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func failure[T any](_ T, err error) error { return err }

func first[T any](sequence iter.Seq2[T, error]) (T, error) {
	for value, err := range sequence {
		return value, err
	}
	panic("the sequence is empty")
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func fails(t *testing.T, err, want error, text string) {
	t.Helper()
	if err == nil || (want != nil && !errors.Is(err, want)) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %v with %q", err, want, text)
	}
}

func until(isTrue func() bool) {
	for deadline := time.Now().Add(15 * time.Second); !isTrue(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			panic("it never came true")
		}
	}
}

func open(t *testing.T, description string) (context.Context, *v4l2d.Rig, *v4l2d.Camera) {
	rig := v4l2dtest.Rig(t, description)
	return t.Context(), rig, v4l2dtest.Open(t, rig, "/dev/video0")
}

func TestErrorsCarryReasonAndDetail(t *testing.T) {
	ctx, rig, camera := open(t, manualWebcam)
	var refusal *v4l2d.Error
	controls := []*pb.ControlValue{{Id: must(v4l2d.ControlID("hue"))}, {Id: must(v4l2d.ControlID("gamma"))}}
	errors.As(failure(camera.RPC.Video.TryExtControls(ctx, &pb.TryExtControlsRequest{Controls: controls})), &refusal)
	equal(t, refusal.Detail.GetErrorIndex(), 1)

	fault := must(rig.AddFault(ctx, "", "{ioctl: STREAMON, errno: ENOSPC}"))
	errors.As(camera.Start(ctx, v4l2d.Stream{}), &refusal)
	equal(t, refusal.Reason, "FAULT")
	equal(t, must(rig.Faults(ctx))[0].Hits, 1)
	check(rig.RemoveFault(ctx, fault.Id))

	other := v4l2dtest.Open(t, rig, "/dev/video0", v4l2d.Nonblocking())
	check(other.Start(ctx, v4l2d.Stream{}))
	fails(t, failure(other.RPC.Video.DequeueBuffer(ctx, &pb.DequeueBufferRequest{Type: other.Type})), syscall.EAGAIN, "EAGAIN")
}

func TestBadArguments(t *testing.T) {
	ctx, rig, camera := open(t, manualWebcam)
	fails(t, failure(camera.Control(ctx, "brightnes")), syscall.EINVAL, "unknown control")
	fails(t, camera.Start(ctx, v4l2d.Stream{PixelFormat: "H265"}), syscall.EINVAL, "it has YUYV, NV12")
	fails(t, camera.Start(ctx, v4l2d.Stream{FPS: -1}), syscall.EINVAL, "not a frame rate")
	fails(t, failure(rig.Advance(ctx, -time.Second)), syscall.EINVAL, "go back")
	fails(t, failure(rig.Open(ctx, "/dev/video9")), os.ErrNotExist, "/dev/video9")
	many := "devices: [" + strings.Repeat("{profile: wrong}, ", 24) + "{profile: last}]"
	fails(t, failure(v4l2dtest.Client(t).CreateRig(ctx, many)), syscall.EINVAL, "last")
}

func TestBadSettings(t *testing.T) {
	for name, message := range map[string]string{
		"V4L2D_TLS":       "expected 1 or 0",
		"V4L2D_NO_FOLLOW": "expected 1 or 0",
		"V4L2D_TOKEN":     "printable",
		"V4L2D_TLS_CA":    "no such file",
		"V4L2D_TLS_KEY":   "needs both",
	} {
		t.Run(name, func(t *testing.T) {
			t.Setenv(name, "two words")
			fails(t, failure(v4l2d.NewClient("")), nil, message)
		})
	}
}

func TestStubsFillInTokens(t *testing.T) {
	ctx, rig, camera := open(t, manualWebcam)
	request := &pb.QueryCapabilitiesRequest{}
	equal(t, must(camera.RPC.Video.QueryCapabilities(ctx, request)).Driver, "uvcvideo")
	equal(t, request.String(), "")
	equal(t, must(camera.SetFrameRate(ctx, 30000.0/1001)).Numerator, 1001)
	must(rig.RPC.Lab.Suspend(ctx, nil))
	equal(t, must(rig.Devices(ctx))[0].Suspended, true)
}

func TestStubsTakeAStreamOfRequests(t *testing.T) {
	ctx, rig, _ := open(t, "{clock: unpaced, devices: [{profile: loopback}]}")
	output := v4l2dtest.Open(t, rig, "/dev/video1")
	chunk := &pb.FrameChunk{Data: make([]byte, must(output.Format(ctx)).SizeImage), Last: true}
	stream := must(output.RPC.Video.PushFrames(ctx))
	check(stream.Send(&pb.PushFramesRequest{Chunk: chunk}))
	equal(t, must(stream.CloseAndRecv()).Frames, 1)
}

func TestCancelInterruptsAndLosesNoBuffer(t *testing.T) {
	ctx, rig, camera := open(t, manualWebcam)
	check(camera.Start(ctx, v4l2d.Stream{}))
	waiting, cancel := context.WithCancel(ctx)
	go func() {
		until(func() bool { return slices.Contains(must(rig.State(ctx)).Nodes[0].Handles[0].Calls, "DQBUF") })
		cancel()
	}()
	err := failure(camera.RPC.Video.DequeueBuffer(waiting, &pb.DequeueBufferRequest{Type: camera.Type}))
	fails(t, err, syscall.EINTR, "")
	fails(t, err, context.Canceled, "")
	fails(t, failure(first(camera.Frames(waiting, 1))), context.Canceled, "")
	must(rig.Advance(ctx, 40*time.Millisecond))
	equal(t, must(first(camera.Frames(ctx, 1))).Sequence(), 0)
}

func TestFramesFreeTheQueueThatTheyTook(t *testing.T) {
	ctx, rig, camera := open(t, "{clock: unpaced, devices: [{profile: minimal}]}")
	must(first(camera.Frames(ctx, 0)))
	equal(t, len(must(rig.State(ctx)).Nodes[0].Queues[0].Buffers), 0)

	must(rig.AddFault(ctx, "", "{stream: stall}"))
	brief, cancel := context.WithTimeout(ctx, 100*time.Millisecond)
	defer cancel()
	fails(t, failure(first(camera.Frames(brief, 0))), context.DeadlineExceeded, "")
	equal(t, len(must(rig.State(ctx)).Nodes[0].Queues[0].Buffers), 0)
}

func TestEventsEndAtAnUnplug(t *testing.T) {
	ctx, rig, camera := open(t, manualWebcam)
	check(camera.Subscribe(ctx, v4l2d.EventControl, must(v4l2d.ControlID("contrast"))))
	must(v4l2dtest.Open(t, rig, "/dev/video0").SetControl(ctx, "Contrast", 7))
	next, stop := iter.Pull2(camera.Events(ctx))
	defer stop()
	event, _, _ := next()
	equal(t, event.GetControl().GetValue(), 7)
	check(rig.Unplug(ctx, ""))
	_, err, _ := next()
	fails(t, err, syscall.ENODEV, "ENODEV")
	equal(t, len(must(first(rig.WatchDevices(ctx)))), 0)
	equal(t, must(rig.Plug(ctx, "")).Profile, "webcam")
}

func TestMediaController(t *testing.T) {
	ctx, rig, _ := open(t, "devices: [{profile: isp}, {profile: vivid}]")
	media := v4l2dtest.Open(t, rig, "/dev/media0")
	enabled := func() (count uint32) {
		for _, link := range must(media.Topology(ctx)).Links {
			count += link.Flags & 1
		}
		return count
	}
	before, scaler := enabled(), v4l2d.Pad{Entity: "Scaler"}
	check(media.SetupLink(ctx, v4l2d.Pad{Entity: "Debayer A", Index: 1}, scaler, false))
	check(media.SetupLink(ctx, v4l2d.Pad{Entity: "Sensor A"}, v4l2d.Pad{Entity: "Debayer A"}, true))
	equal(t, enabled(), before-1)
	fails(t, media.SetupLink(ctx, v4l2d.Pad{Entity: "Sensor C"}, scaler, true), syscall.EINVAL, `no entity "Sensor C"`)

	vivid := v4l2dtest.Open(t, rig, "/dev/media1")
	request := must(vivid.Adopt(ctx, must(vivid.RPC.Media.AllocateRequest(ctx, nil)).Request))
	fails(t, failure(request.RPC.Media.QueueRequest(ctx, nil)), syscall.ENOENT, "")
	check(request.Close())
}

func TestRigsEndWithTheirTestOrClient(t *testing.T) {
	address := v4l2dtest.Serve(t)
	t.Setenv("V4L2D_SERVER", address)
	watcher := v4l2dtest.Client(t)
	count := func() int { return len(must(watcher.RPC.Lab.ListRigs(t.Context(), nil)).Rigs) }
	t.Run("helper", func(t *testing.T) {
		rig := v4l2dtest.Rig(t, manualWebcam)
		equal(t, count(), 2)
		for _, entry := range rig.Env() {
			name, value, _ := strings.Cut(entry, "=")
			t.Setenv(name, value)
		}
		equal(t, must(v4l2dtest.Client(t).Rig("").State(t.Context())).Info.Clock, "manual")
	})
	equal(t, count(), 1)

	client := v4l2dtest.Client(t)
	ctx, cancel := context.WithCancel(t.Context())
	rig := must(client.CreateRig(ctx, manualWebcam))
	equal(t, must(rig.State(ctx)).Info.Creator, fmt.Sprintf("v4l2d.test[%d]", os.Getpid()))
	camera := must(rig.Open(ctx, "/dev/video0"))
	cancel()
	equal(t, must(camera.Control(t.Context(), "brightness")), 128)
	check(client.Close())
	until(func() bool { return count() == 1 })
	check(errors.Join(camera.Close(), rig.Close()))
}

func TestSendsTheFilesThatARigNames(t *testing.T) {
	t.Chdir(t.TempDir())
	check(os.MkdirAll("lab/parts", 0o755))
	wall := image.NewRGBA(image.Rect(0, 0, 800, 600))
	draw.Draw(wall, wall.Rect, image.NewUniform(color.RGBA{200, 30, 90, 255}), image.Point{}, draw.Src)
	file := must(os.Create("lab/wall.png"))
	// Uncompressed, so that it takes more than one Upload.
	check(errors.Join((&png.Encoder{CompressionLevel: png.NoCompression}).Encode(file, wall), file.Close()))
	for name, text := range map[string]string{
		"parts/base.yaml": "extends: webcam\ncard: Door\n",
		"parts/door.yaml": "Extends: base.yaml\n",
		"rig.yaml":        "\ufeffclock: unpaced\r\ndevices:\r\n\t- Profile: parts/door.yaml\r\n\t  source: {file: wall.png}\r\n",
	} {
		check(os.WriteFile(filepath.Join("lab", name), []byte(text), 0o644))
	}
	rig := must(v4l2dtest.Client(t).LoadRig(t.Context(), "lab/rig.yaml"))
	must(rig.Add(t.Context(), "{profile: lab/parts/door.yaml, source: {file: lab/wall.png}}"))
	for _, device := range must(rig.Devices(t.Context())) {
		equal(t, device.Card, "Door")
		picture := must(take(t, v4l2dtest.Open(t, rig, device.Nodes[0].Path), "RGB3").Image())
		equal(t, distance(picture.At(50, 50), wall.RGBAAt(0, 0)) <= 2, true)
	}
}

func TestActions(t *testing.T) {
	ctx, rig, _ := open(t, "devices: [{profile: webcam}, {profile: tv-stick}]")
	equal(t, must(rig.Actions(ctx, "tv-stick"))[0].Name, "bind")
	equal(t, must(rig.Act(ctx, "", "suspend", nil)) == nil, true)
	equal(t, must(rig.Devices(ctx))[0].Suspended, true)
	must(rig.Act(ctx, "tv-stick", "unbind", map[string]string{"driver": "audio"}))
	fails(t, failure(rig.Act(ctx, "tv-stick", "activate", "{driver: audio}")), syscall.ENODEV, "not bound")
	fails(t, failure(rig.Act(ctx, "", "trigger", "{frame: 1}")), syscall.EINVAL, `did you mean "frames"`)
}
