package v4l2d

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"syscall"

	"v4l2d.example/v4l2d/pb"
)

// Camera is an open node. These methods are short for common ioctls on its main stream; RPC has them all.
type Camera struct {
	*File
	// ID is its public number in traces and state.
	ID   uint32
	Node *pb.NodeInfo
	// Type is its capture stream, or else its output stream.
	Type pb.BufferType
}

// Format is a wish for a picture. What is zero stays as it is.
type Format struct {
	Width, Height uint32
	// PixelFormat is a fourcc, such as "YUYV".
	PixelFormat string
}

// Stream is a wish for a stream. What is zero stays as it is.
type Stream struct {
	Width, Height uint32
	PixelFormat   string
	FPS           float64
	// Buffers is how many to queue. 0 is four.
	Buffers uint32
}

// SetPriority is S_PRIORITY.
func (c *Camera) SetPriority(ctx context.Context, priority pb.Priority) error {
	_, err := c.RPC.Video.SetPriority(ctx, &pb.SetPriorityRequest{Priority: priority})
	return err
}

// Formats gives the fourccs that ENUM_FMT lists.
func (c *Camera) Formats(ctx context.Context) (listed []string, err error) {
	for {
		reply, err := c.RPC.Video.EnumFormats(ctx, &pb.EnumFormatsRequest{Type: c.Type, Index: uint32(len(listed))})
		if errors.Is(err, syscall.EINVAL) {
			return listed, nil
		} else if err != nil {
			return nil, err
		}
		listed = append(listed, reply.GetPixelFormat())
	}
}

// Format is G_FMT.
func (c *Camera) Format(ctx context.Context) (*pb.PixFormat, error) {
	reply, err := c.RPC.Video.GetFormat(ctx, &pb.GetFormatRequest{Type: c.Type})
	return reply.GetFormat().GetPix(), err
}

// SetFormat returns what the device made of the wish. A pixel format that it lacks is EINVAL.
func (c *Camera) SetFormat(ctx context.Context, wish Format) (*pb.PixFormat, error) {
	now, err := c.Format(ctx)
	if err == nil && wish.PixelFormat != "" {
		wish.PixelFormat, err = c.listed(ctx, wish.PixelFormat)
	}
	if err != nil {
		return nil, err
	}
	pix := &pb.PixFormat{
		Width:       cmp.Or(wish.Width, now.GetWidth()),
		Height:      cmp.Or(wish.Height, now.GetHeight()),
		PixelFormat: cmp.Or(wish.PixelFormat, now.GetPixelFormat()),
		Field:       now.GetField(),
	}
	format := &pb.Format{Type: c.Type, Fmt: &pb.Format_Pix{Pix: pix}}
	reply, err := c.RPC.Video.SetFormat(ctx, &pb.SetFormatRequest{Format: format})
	return reply.GetFormat().GetPix(), err
}

// SetFrameRate returns the interval that the device chose.
func (c *Camera) SetFrameRate(ctx context.Context, fps float64) (*pb.Fraction, error) {
	interval, err := intervalOf(fps)
	if err != nil {
		return nil, err
	}
	request := &pb.SetParametersRequest{Type: c.Type, Parameters: &pb.StreamParameters{TimePerFrame: interval}}
	reply, err := c.RPC.Video.SetParameters(ctx, request)
	return reply.GetParameters().GetTimePerFrame(), err
}

// Control reads a standard control, by its name in v4l2-ctl.
func (c *Camera) Control(ctx context.Context, name string) (int32, error) {
	id, err := ControlID(name)
	if err != nil {
		return 0, err
	}
	reply, err := c.RPC.Video.GetControl(ctx, &pb.GetControlRequest{Id: id})
	return reply.GetValue(), err
}

// SetControl returns the value that the device took.
func (c *Camera) SetControl(ctx context.Context, name string, value int32) (int32, error) {
	id, err := ControlID(name)
	if err != nil {
		return 0, err
	}
	reply, err := c.RPC.Video.SetControl(ctx, &pb.SetControlRequest{Id: id, Value: value})
	return reply.GetValue(), err
}

// Start sets the nearest format and rate, queues MMAP buffers and starts the stream. A failure frees the buffers.
func (c *Camera) Start(ctx context.Context, wish Stream) error {
	if format := (Format{wish.Width, wish.Height, wish.PixelFormat}); format != (Format{}) {
		if _, err := c.SetFormat(ctx, format); err != nil {
			return err
		}
	}
	if wish.FPS != 0 {
		if _, err := c.SetFrameRate(ctx, wish.FPS); err != nil && !errors.Is(err, syscall.ENOTTY) {
			return err
		}
	}
	count, err := c.requestBuffers(ctx, cmp.Or(wish.Buffers, 4))
	if err != nil {
		return err
	}
	for index := uint32(0); index < count && err == nil; index++ {
		buffer := &pb.VideoBuffer{Type: c.Type, Memory: pb.Memory_MEMORY_MMAP, Index: index}
		_, err = c.RPC.Video.QueueBuffer(ctx, &pb.QueueBufferRequest{Buffer: buffer})
	}
	if err == nil {
		_, err = c.RPC.Video.StreamOn(ctx, &pb.StreamOnRequest{Type: c.Type})
	}
	if err != nil {
		return errors.Join(err, c.Stop())
	}
	return nil
}

// Stop stops the stream and frees the buffers. It succeeds if the device or the server has gone.
func (c *Camera) Stop() error {
	ctx, cancel := cleaning()
	defer cancel()
	_, err := c.RPC.Video.StreamOff(ctx, &pb.StreamOffRequest{Type: c.Type})
	if err == nil {
		_, err = c.requestBuffers(ctx, 0)
	}
	return unlessGone(err, syscall.ENODEV, syscall.EBADF)
}

// Frames gives count frames, or with 0 no end of them, from the stream that Start began. Without one, it starts its own
// and stops it after. An error comes last.
func (c *Camera) Frames(ctx context.Context, count uint32) iter.Seq2[*Frame, error] {
	return func(yield func(*Frame, error) bool) {
		if _, streaming := c.binding.streaming.Load(c.Type); !streaming {
			if err := c.Start(ctx, Stream{}); err != nil {
				yield(nil, err)
				return
			}
			// The loop may have been left, so a failure has nowhere to go. The next Start meets its cause.
			defer c.Stop()
		}
		request := &pb.StreamFramesRequest{Type: c.Type, Frames: count, ChunkSize: chunkSize, Heartbeats: true}
		joinChunks(replies(ctx, c.RPC.Video.StreamFrames, request, (*pb.StreamFramesResponse).GetChunk))(yield)
	}
}

// Push plays frames on the node's output queue, no faster than it takes them, and returns how many once all are played.
// They may come from [FramesOf], or from another camera's Frames, which bring their format. An error among them is
// returned after the frames before it.
func (c *Camera) Push(ctx context.Context, frames iter.Seq2[*Frame, error]) (uint32, error) {
	stream, err := c.RPC.Video.PushFrames(ctx)
	if err != nil {
		return 0, err
	}
	// Where a Send fails, the reply says why.
	send := func(chunk *pb.FrameChunk) (failed bool) {
		return stream.Send(&pb.PushFramesRequest{Chunk: chunk}) != nil
	}
	send(nil)
	var failure error
	for frame, err := range frames {
		if failure = err; err == nil && (frame == nil || len(frame.Planes) == 0) {
			failure = invalid("a frame has no planes")
		}
		if failure != nil || slices.ContainsFunc(frame.chunks(), send) {
			break
		}
	}
	reply, err := stream.CloseAndRecv()
	return reply.GetFrames(), cmp.Or(err, failure)
}

// Subscribe is SUBSCRIBE_EVENT. The id is that of a control, an input or a pad.
func (c *Camera) Subscribe(ctx context.Context, kind EventType, id uint32) error {
	_, err := c.RPC.Video.SubscribeEvent(ctx, &pb.SubscribeEventRequest{Type: kind, Id: id})
	return err
}

// Events gives those that the handle has subscribed to. An error comes last.
func (c *Camera) Events(ctx context.Context) iter.Seq2[*pb.Event, error] {
	return replies(ctx, c.RPC.Video.WatchEvents, &pb.WatchEventsRequest{Heartbeats: true}, (*pb.WatchEventsResponse).GetEvent)
}

func (c *Camera) requestBuffers(ctx context.Context, count uint32) (uint32, error) {
	request := &pb.RequestBuffersRequest{Type: c.Type, Memory: pb.Memory_MEMORY_MMAP, Count: count}
	reply, err := c.RPC.Video.RequestBuffers(ctx, request)
	return reply.GetCount(), err
}

func (c *Camera) listed(ctx context.Context, given string) (string, error) {
	listed, err := c.Formats(ctx)
	fourcc := fmt.Sprintf("%-4s", given)
	if err != nil || slices.Contains(listed, fourcc) {
		return fourcc, err
	}
	if i := slices.IndexFunc(listed, func(it string) bool { return strings.EqualFold(it, fourcc) }); i >= 0 {
		return listed[i], nil
	}
	return "", invalid("the node has no format %q; it has %s", given, strings.Join(listed, ", "))
}
