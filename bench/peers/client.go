// Our Go client, or the bare generated stubs, doing one piece of work over and over. It prints how often a second.
//
//	client ours|bare frames|calls ADDRESS SECONDS
package main

import (
	"context"
	"fmt"
	"iter"
	"log"
	"os"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"v4l2d.example/v4l2d"
	"v4l2d.example/v4l2d/pb"
)

const (
	warmUp        = 500 * time.Millisecond
	width, height = 1920, 1080
	// chunkSize lets a frame come in one message, which suits the stubs best.
	chunkSize = 4<<20 - 4096
)

var (
	ctx     = context.Background()
	request = &pb.CaptureRequest{
		Device: &pb.CaptureRequest_Profile{Profile: "webcam"},
		Width:  width, Height: height, PixelFormat: "YUYV", Unpaced: true, ChunkSize: chunkSize,
	}
)

// step does the work once, and says whether its result is right.
type step func() bool

func ourFrames(address string) step {
	next, _ := iter.Pull2(must(v4l2d.NewClient(address)).Capture(ctx, request))
	return func() bool {
		frame, err, _ := next()
		return len(must(frame, err).Data()) == width*height*2
	}
}

func bareFrames(address string) step {
	stream := must(pb.NewCaptureServiceClient(connect(address)).Capture(ctx, request))
	return func() bool { return len(must(stream.Recv()).GetChunk().GetData()) == width*height*2 }
}

func ourCalls(address string) step {
	camera := must(must(v4l2d.NewClient(address)).Rig("").Open(ctx, "/dev/video0"))
	return func() bool { return must(camera.Format(ctx)).GetWidth() > 0 }
}

func bareCalls(address string) step {
	connection := connect(address)
	handle := must(pb.NewFileServiceClient(connection).Open(ctx, &pb.OpenRequest{Path: "/dev/video0"})).GetHandle()
	video := pb.NewVideoServiceClient(connection)
	return func() bool {
		request := &pb.GetFormatRequest{Handle: handle, Type: pb.BufferType_BUFFER_TYPE_VIDEO_CAPTURE}
		return must(video.GetFormat(ctx, request)).GetFormat().GetPix().GetWidth() > 0
	}
}

func connect(address string) *grpc.ClientConn {
	return must(grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials())))
}

func rate(work step, duration time.Duration) float64 {
	start := time.Now()
	for count := 1.0; ; count++ {
		if !work() {
			log.Fatal("a result is wrong")
		}
		if elapsed := time.Since(start); elapsed >= duration {
			return count / elapsed.Seconds()
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	start := map[[2]string]func(string) step{
		{"ours", "frames"}: ourFrames,
		{"bare", "frames"}: bareFrames,
		{"ours", "calls"}:  ourCalls,
		{"bare", "calls"}:  bareCalls,
	}
	work := start[[2]string(os.Args[1:3])](os.Args[3])
	rate(work, 0)
	rate(work, warmUp)
	fmt.Println(rate(work, must(time.ParseDuration(os.Args[4]+"s"))))
}
