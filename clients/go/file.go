package v4l2d

import (
	"context"
	"io"
	"syscall"

	"v4l2d.example/v4l2d/pb"
)

// maxWrite is under the server's default message limit.
const maxWrite = 2 << 20

// File is anything that is open on a server: a node, a request or an exported buffer. It closes if this process ends.
//
// The end of a call's context acts as a signal does on Linux: a call that waits fails with EINTR, which also matches the
// context's error, and one that has its result returns it.
type File struct {
	// RPC has every ioctl, and fills in the field Handle of each request.
	RPC   Stubs
	Token string

	binding *binding
	release func()
}

func holdFile(ctx context.Context, at *endpoint, token string) (*File, error) {
	bound := &binding{endpoint: at, field: "handle", token: token}
	stubs := stubsOf(bound)
	release, err := hold(ctx, stubs.File.Hold, &pb.HoldRequest{Heartbeats: true})
	if err != nil {
		return nil, err
	}
	return &File{RPC: stubs, Token: token, binding: bound, release: release}, nil
}

// Adopt holds the handle that ExportBuffer or AllocateRequest gave.
func (f *File) Adopt(ctx context.Context, token string) (*File, error) {
	return holdFile(ctx, f.binding.endpoint, token)
}

// Write is write(), repeated until all of data is taken or a call fails. It returns how many bytes were taken.
func (f *File) Write(ctx context.Context, data []byte) (written int, _ error) {
	for {
		reply, err := f.RPC.File.Write(ctx, &pb.WriteRequest{Data: data[written:min(written+maxWrite, len(data))]})
		written += int(reply.GetCount())
		if err != nil || written == len(data) {
			return written, err
		} else if reply.GetCount() == 0 {
			return written, io.ErrShortWrite
		}
	}
}

// Close may be repeated, and succeeds if the handle or its server has already gone.
func (f *File) Close() error {
	defer f.release()
	ctx, cancel := cleaning()
	defer cancel()
	_, err := f.RPC.File.Close(ctx, &pb.CloseRequest{})
	return unlessGone(err, syscall.EBADF)
}
