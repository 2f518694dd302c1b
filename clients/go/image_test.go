package v4l2d_test

import (
	"fmt"
	"image/color"
	"slices"
	"testing"

	"v4l2d.example/v4l2d"
	"v4l2d.example/v4l2d/pb"
	"v4l2d.example/v4l2d/v4l2dtest"
)

var bars = []color.RGBA{
	{255, 255, 255, 255}, {255, 255, 0, 255}, {0, 255, 255, 255}, {0, 255, 0, 255},
	{255, 0, 255, 255}, {255, 0, 0, 255}, {0, 0, 255, 255}, {0, 0, 0, 255},
}

func showing(device string) string {
	return fmt.Sprintf("{clock: unpaced, devices: [{source: {pattern: bars}, %s}]}", device)
}

func take(t *testing.T, camera *v4l2d.Camera, fourcc string) *v4l2d.Frame {
	must(camera.SetFormat(t.Context(), v4l2d.Format{Width: 160, Height: 120, PixelFormat: fourcc}))
	frame := must(first(camera.Frames(t.Context(), 1)))
	equal(t, frame.Format.GetPix().PixelFormat, fourcc)
	return frame
}

func distance(got color.Color, want color.RGBA) int {
	is := color.RGBAModel.Convert(got).(color.RGBA)
	apart := func(a, b uint8) int { return int(max(a, b) - min(a, b)) }
	return max(apart(is.R, want.R), apart(is.G, want.G), apart(is.B, want.B), apart(is.A, want.A))
}

// hasBars checks the middle column of each bar, down to the moving markers.
func hasBars(t *testing.T, frame *v4l2d.Frame) {
	t.Helper()
	picture, pix := must(frame.Image()), frame.Format.GetPix()
	size, tolerance := picture.Bounds().Size(), 2
	equal(t, [2]int{size.X, size.Y}, [2]int{int(pix.Width), int(pix.Height)})
	if pix.PixelFormat == "MJPG" {
		tolerance = 12
	}
	for bar, want := range bars {
		if pix.PixelFormat == "GREY" {
			level := color.GrayModel.Convert(want).(color.Gray).Y
			want = color.RGBA{level, level, level, 255}
		}
		for y := range size.Y * 2 / 3 {
			if got := picture.At(size.X*(2*bar+1)/16, y); distance(got, want) > tolerance {
				t.Fatalf("%v: bar %d is %v in row %d, want %v", pix, bar, got, y, want)
			}
		}
	}
}

func TestImagesOfAWebcam(t *testing.T) {
	for _, quirks := range []string{"", "padRows: {to: 256}", "jpeg: {huffmanTables: false, strayBytes: 2, fillBytes: 3}"} {
		t.Run(quirks, func(t *testing.T) {
			ctx, _, camera := open(t, showing("profile: webcam, quirks: {"+quirks+"}"))
			formats := must(camera.Formats(ctx))
			equal(t, len(formats), 8)
			for _, fourcc := range formats {
				hasBars(t, take(t, camera, fourcc))
			}
		})
	}
}

func TestImagesOfVivid(t *testing.T) {
	ctx, _, camera := open(t, showing("profile: vivid-mplane"))
	var converted []string
	for _, fourcc := range must(camera.Formats(ctx)) {
		frame := take(t, camera, fourcc)
		if _, err := frame.Image(); err != nil {
			fails(t, err, nil, "cannot make an image")
			continue
		}
		converted = append(converted, fourcc)
		hasBars(t, frame)
	}
	for _, fourcc := range []string{"VYUY", "NV21", "NV24", "422P", "XR24", "AYUV", "NM12", "YM12"} {
		equal(t, slices.Contains(converted, fourcc), true)
	}
}

func TestMatrixAndRange(t *testing.T) {
	ctx, _, camera := open(t, showing("profile: vivid"))
	const setColourConversion = 2
	for _, fourcc := range []string{"YUYV", "RGB3"} {
		for _, encoding := range []pb.YcbcrEncoding{1, 2, 6, 8} {
			for _, quantization := range []pb.Quantization{1, 2} {
				// Without a colorspace, Linux ignores the other colour fields.
				pix := &pb.PixFormat{PixelFormat: fourcc, Flags: setColourConversion, Colorspace: pb.Colorspace_COLORSPACE_SRGB, YcbcrEncoding: encoding, Quantization: quantization}
				must(camera.RPC.Video.SetFormat(ctx, &pb.SetFormatRequest{Format: &pb.Format{Type: camera.Type, Fmt: &pb.Format_Pix{Pix: pix}}}))
				frame := must(first(camera.Frames(ctx, 1)))
				equal(t, frame.Format.GetPix().Quantization, quantization)
				equal(t, fourcc == "RGB3" || frame.Format.GetPix().YcbcrEncoding == encoding, true)
				hasBars(t, frame)
			}
		}
	}
}

func TestDamagedFrames(t *testing.T) {
	for _, fault := range []string{"short", "empty"} {
		_, _, camera := open(t, showing("profile: webcam, faults: [{frame: "+fault+"}]"))
		for fourcc, message := range map[string]string{"YUYV": "cut short", "NV12": "cut short", "MJPG": "not a whole JPEG"} {
			frame := take(t, camera, fourcc)
			equal(t, frame.Damaged(), fault == "empty")
			fails(t, failure(frame.Image()), nil, message)
		}
	}
}

func TestCaptureJoinsChunks(t *testing.T) {
	request := &pb.CaptureRequest{Device: &pb.CaptureRequest_Profile{Profile: "webcam"}, Unpaced: true}
	whole := must(first(v4l2dtest.Client(t).Capture(t.Context(), request)))
	request.ChunkSize = 5000
	joined := must(first(v4l2dtest.Client(t).Capture(t.Context(), request)))
	equal(t, len(joined.Data()), 640*480*2)
	equal(t, slices.Equal(whole.Data(), joined.Data()), true)
}
