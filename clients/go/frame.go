package v4l2d

import (
	"iter"
	"slices"
	"time"

	"v4l2d.example/v4l2d/pb"
)

// chunkSize lets 1080p YUYV come in one message, which needs no joining.
const chunkSize = 4<<20 - 4096

// Frame is a captured buffer. It is the caller's to keep.
type Frame struct {
	Buffer *pb.VideoBuffer
	Format *pb.Format
	// Planes are the used bytes of each memory plane.
	Planes [][]byte
}

// Data gives the first plane, which for most formats is all.
func (f *Frame) Data() []byte { return f.Planes[0] }

// Sequence is the frame's number since STREAMON. A gap is a lost frame.
func (f *Frame) Sequence() uint32 { return f.Buffer.GetSequence() }

// Timestamp is on the rig's clock.
func (f *Frame) Timestamp() time.Duration { return time.Duration(f.Buffer.GetTimestampNs()) }

// Damaged is V4L2_BUF_FLAG_ERROR.
func (f *Frame) Damaged() bool { return f.Buffer.GetFlags()&bufferFlagError != 0 }

func joinChunks(chunks iter.Seq2[*pb.FrameChunk, error]) iter.Seq2[*Frame, error] {
	return func(yield func(*Frame, error) bool) {
		var frame *Frame
		for chunk, err := range chunks {
			if err != nil {
				yield(nil, err)
				return
			}
			if frame == nil {
				frame = &Frame{Buffer: chunk.GetBuffer(), Format: chunk.GetFormat()}
			}
			if data := chunk.GetData(); chunk.GetOffset() == 0 {
				frame.Planes = append(frame.Planes, slices.Grow(data, int(chunk.GetTotal())-len(data)))
			} else {
				frame.Planes[chunk.GetPlane()] = append(frame.Planes[chunk.GetPlane()], data...)
			}
			if chunk.GetLast() {
				if !yield(frame, nil) {
					return
				}
				frame = nil
			}
		}
	}
}
