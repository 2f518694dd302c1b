// Two Go camera libraries, used as their own examples use them.
package cameras

import (
	"errors"
	"image/png"
	"os"
	"path/filepath"
	"testing"

	"github.com/blackjack/webcam"
	"github.com/pion/mediadevices"
	_ "github.com/pion/mediadevices/pkg/driver/camera"
	"github.com/pion/mediadevices/pkg/frame"
	"github.com/pion/mediadevices/pkg/prop"
)

const yuyv = 0x56595559

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// picture names a file for the caller to look at.
func picture(name string) string { return filepath.Join(os.Getenv("PICTURES"), name) }

func TestBlackjack(t *testing.T) {
	paths, err := filepath.Glob("/dev/video*")
	check(t, err)
	if len(paths) != 2 {
		t.Fatalf("listed %v", paths)
	}
	camera, err := webcam.Open(paths[0])
	check(t, err)
	_, _, _, err = camera.SetImageFormat(yuyv, 640, 480)
	check(t, errors.Join(err, camera.SetBufferCount(4), camera.StartStreaming()))
	for range 10 {
		check(t, camera.WaitForFrame(20))
		data, index, err := camera.GetFrame()
		check(t, errors.Join(err, os.WriteFile(picture("blackjack.yuyv"), data, 0o644), camera.ReleaseFrame(index)))
	}
	check(t, camera.Close())
}

func TestPion(t *testing.T) {
	if len(mediadevices.EnumerateDevices()) == 0 {
		t.Fatal("listed no camera")
	}
	stream, err := mediadevices.GetUserMedia(mediadevices.MediaStreamConstraints{
		Video: func(wanted *mediadevices.MediaTrackConstraints) {
			wanted.Width, wanted.Height = prop.Int(640), prop.Int(480)
			wanted.FrameFormat = prop.FrameFormatOneOf{frame.FormatYUYV, frame.FormatYUY2}
		},
	})
	check(t, err)
	track := stream.GetVideoTracks()[0].(*mediadevices.VideoTrack)
	image, _, err := track.NewReader(true).Read()
	check(t, err)
	file, err := os.Create(picture("pion.png"))
	check(t, err)
	check(t, errors.Join(png.Encode(file, image), file.Close(), track.Close()))
}
