package v4l2d_test

import (
	"bytes"
	"errors"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"v4l2d.example/v4l2d"
	"v4l2d.example/v4l2d/v4l2dtest"
)

var red, blue, black = color.RGBA{255, 0, 0, 255}, color.RGBA{0, 0, 255, 255}, color.RGBA{0, 0, 0, 255}

// halves is red on the left and blue on the right.
func halves(width, height int) *image.RGBA {
	picture := image.NewRGBA(image.Rect(0, 0, width, height))
	draw.Draw(picture, picture.Rect, image.NewUniform(blue), image.Point{}, draw.Src)
	draw.Draw(picture, image.Rect(0, 0, width/2, height), image.NewUniform(red), image.Point{}, draw.Src)
	return picture
}

func encoded(picture image.Image) []byte {
	var file bytes.Buffer
	check(png.Encode(&file, picture))
	return file.Bytes()
}

func saved(t *testing.T, picture image.Image) string {
	path := filepath.Join(t.TempDir(), "picture.png")
	check(os.WriteFile(path, encoded(picture), 0o600))
	return path
}

// sides gives the colours near the top of a frame of 160x120, on the left and on the right.
func sides(frame *v4l2d.Frame) [2]color.Color {
	picture := must(frame.Image())
	return [2]color.Color{color.RGBAModel.Convert(picture.At(40, 10)), color.RGBAModel.Convert(picture.At(120, 10))}
}

func TestShowTakesEachKindOfPicture(t *testing.T) {
	ctx, rig, camera := open(t, showing("profile: webcam"))
	shows := func(left, right color.Color, picture any, options ...v4l2d.Source) {
		t.Helper()
		must(rig.Show(ctx, "", v4l2d.Source{"pattern": "green"}))
		must(rig.Show(ctx, "/dev/video0", picture, options...))
		equal(t, sides(take(t, camera, "RGB3")), [2]color.Color{left, right})
	}
	shows(red, blue, halves(1280, 960))
	shows(blue, blue, halves(80, 30).SubImage(image.Rect(40, 0, 80, 30)))
	shows(red, blue, encoded(halves(40, 30)))
	shows(black, black, saved(t, halves(80, 20)))
	shows(red, blue, saved(t, halves(80, 20)), v4l2d.Source{"fit": "cover"})
	shows(red, red, image.NewNRGBA(image.Rect(0, 0, 4, 3)), v4l2d.Source{"background": "#ff0000"})
	shows(blue, blue, map[string]any{"pattern": "blue"})

	fails(t, failure(rig.Show(ctx, "", 7)), syscall.EINVAL, "not int")
	fails(t, failure(rig.Show(ctx, "", []byte(nil))), syscall.EINVAL, "no bytes")
	fails(t, failure(rig.Show(ctx, "", "a.png", v4l2d.Source{"file": "b.png"})), syscall.EINVAL, "file is given twice")
	fails(t, failure(rig.Show(ctx, "", v4l2d.Source{"qr": "x", "fitt": 1})), syscall.EINVAL, "fitt")
	fails(t, failure(rig.Show(ctx, "", "missing.png")), nil, "missing.png")
	equal(t, sides(take(t, camera, "RGB3")), [2]color.Color{blue, blue})
}

func TestShowTakesDurationsAndGivesTheFirstSequence(t *testing.T) {
	ctx, rig, camera := open(t, manualWebcam)
	check(camera.Start(ctx, v4l2d.Stream{Width: 160, Height: 120, PixelFormat: "RGB3", Buffers: 8}))
	must(rig.Advance(ctx, 70*time.Millisecond))
	slides := []any{
		v4l2d.Source{"file": saved(t, halves(40, 30)), "duration": 80 * time.Millisecond},
		saved(t, halves(80, 30).SubImage(image.Rect(40, 0, 80, 30))),
	}
	equal(t, must(rig.Show(ctx, "", v4l2d.Source{"files": slides, "duration": time.Hour})), 2)
	must(rig.Advance(ctx, 200*time.Millisecond))
	var lefts [7]color.Color
	for frame, err := range camera.Frames(ctx, 7) {
		lefts[must(frame, err).Sequence()] = sides(frame)[0]
	}
	equal(t, [5]color.Color(lefts[2:]), [5]color.Color{red, red, red, blue, blue})
}

func TestWriteAndPush(t *testing.T) {
	ctx, rig, camera := open(t, "{clock: unpaced, devices: [{profile: {extends: loopback, idle: none}}, {profile: webcam, source: {pattern: blue}}]}")
	output := v4l2dtest.Open(t, rig, "/dev/video1")
	must(output.SetFormat(ctx, v4l2d.Format{Width: 1280, Height: 960, PixelFormat: "RGB3"}))
	check(camera.Start(ctx, v4l2d.Stream{}))
	large := bytes.Repeat([]byte{1, 2, 3, 4, 5}, 1280*960*3/5)
	equal(t, must(output.Push(ctx, v4l2d.FramesOf(large, large))), 2)
	equal(t, must(output.Push(ctx, v4l2dtest.Open(t, rig, "/dev/video2").Frames(ctx, 1))), 1)

	broken := errors.New("no more")
	fails(t, failure(output.Push(ctx, func(yield func(*v4l2d.Frame, error) bool) { yield(nil, broken) })), broken, "no more")
	fails(t, failure(output.Push(ctx, v4l2d.FramesOf(append(large, large...)))), syscall.EINVAL, "EINVAL")

	must(output.SetFormat(ctx, v4l2d.Format{Width: 1280, Height: 960, PixelFormat: "RGB3"}))
	equal(t, must(output.Write(ctx, large)), len(large))
	var got [4]bool
	for frame, err := range camera.Frames(ctx, 4) {
		got[must(frame, err).Sequence()] = bytes.Equal(frame.Data(), large)
		if frame.Sequence() == 2 {
			equal(t, distance(must(frame.Image()).At(9, 9), blue) <= 2, true)
		}
	}
	equal(t, got, [4]bool{true, true, false, true})
}
