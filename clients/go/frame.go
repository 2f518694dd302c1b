package v4l2d

import (
	"iter"
	"slices"
	"time"

	"v4l2d.example/v4l2d/pb"
)

// chunkSize lets 1080p YUYV come in one message, which needs no joining.
const chunkSize = 4<<20 - 4096

// outgoingChunkSize is under the server's default message limit.
const outgoingChunkSize = 1 << 20

// Frame is a captured buffer. It is the caller's to keep. One for [Camera.Push] needs only Planes.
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

// chunks gives those of PushFrames.
func (f *Frame) chunks() (chunks []*pb.FrameChunk) {
	for number, plane := range f.Planes {
		for offset := 0; offset == 0 || offset < len(plane); offset += outgoingChunkSize {
			data := plane[offset:min(offset+outgoingChunkSize, len(plane))]
			chunks = append(chunks, &pb.FrameChunk{Plane: uint32(number), Offset: uint32(offset), Total: uint32(len(plane)), Data: data})
		}
	}
	chunks[0].Buffer, chunks[0].Format, chunks[len(chunks)-1].Last = f.Buffer, f.Format, true
	return chunks
}

// FramesOf makes a frame for [Camera.Push] of each slice, which is in the node's format.
func FramesOf(data ...[]byte) iter.Seq2[*Frame, error] {
	return func(yield func(*Frame, error) bool) {
		for _, each := range data {
			if !yield(&Frame{Planes: [][]byte{each}}, nil) {
				return
			}
		}
	}
}

func joinChunks(chunks iter.Seq2[*pb.FrameChunk, error]) iter.Seq2[*Frame, error] {
	return func(yield func(*Frame, error) bool) {
		var frame *Frame
		for chunk, err := range chunks {
			if err != nil {
				yield(nil, err)
				return
			}
			// A broken connection may have cut the frame before it short.
			if frame == nil || chunk.GetPlane() == 0 && chunk.GetOffset() == 0 {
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
