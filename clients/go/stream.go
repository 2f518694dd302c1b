package v4l2d

import (
	"context"
	"io"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	"v4l2d.example/v4l2d/pb"
)

// boundStream fills in each request, and converts errors. If its request asks for heartbeats, it hides them, and starts
// again after a broken connection.
type boundStream struct {
	grpc.ClientStream
	binding     *binding
	ctx         context.Context
	connection  *grpc.ClientConn
	description *grpc.StreamDesc
	method      string
	options     []grpc.CallOption
	call        *attempts

	// remaining asks for what has yet to come. It is nil in a stream without heartbeats.
	remaining proto.Message
	// heard is whether the stream has had a message since it was opened, and complete whether no more are to come.
	heard, complete bool
}

func (s *boundStream) SendMsg(request any) error {
	message := s.binding.filled(request).Interface()
	if asked, ok := message.(interface{ GetHeartbeats() bool }); ok && asked.GetHeartbeats() {
		s.remaining = proto.Clone(message)
	}
	return s.ClientStream.SendMsg(message)
}

func (s *boundStream) RecvMsg(reply any) error {
	for {
		err := s.ClientStream.RecvMsg(reply)
		if err == nil {
			if s.remaining == nil || s.take(reply) {
				return nil
			}
			continue
		} else if err == io.EOF || s.complete {
			return io.EOF
		}
		err = s.binding.convert(s.ctx, s.method, err, s.Trailer())
		// A Capture has its handle only while its call lasts.
		if _, isCapture := s.remaining.(*pb.CaptureRequest); s.remaining == nil || isCapture && s.heard {
			return err
		}
		if err := s.call.retry(s.ctx, s.connection, err); err != nil {
			return err
		}
		if err := s.open(); err != nil {
			return err
		}
		// If these fail, the next reply says why.
		_ = s.ClientStream.SendMsg(s.remaining)
		_ = s.CloseSend()
	}
}

func (s *boundStream) open() error {
	for {
		stream, err := s.connection.NewStream(s.call.numbered(s.ctx), s.description, s.method, s.options...)
		if err == nil {
			s.ClientStream, s.heard = stream, false
			return nil
		}
		if err := s.call.retry(s.ctx, s.connection, s.binding.convert(s.ctx, s.method, err, nil)); err != nil {
			return err
		}
	}
}

// take notes a reply, and says whether it is more than a heartbeat.
func (s *boundStream) take(reply any) bool {
	heartbeat := reply.(interface{ GetHeartbeat() *pb.Heartbeat }).GetHeartbeat()
	if s.heard {
		s.call.failures = 0
	} else {
		s.call.isPlain.Store(heartbeat == nil)
		s.call.graceMs.Store(heartbeat.GetGraceMs())
	}
	s.heard = true
	switch request := s.remaining.(type) {
	case *pb.StreamFramesRequest:
		if request.Frames > 0 && reply.(*pb.StreamFramesResponse).GetChunk().GetLast() {
			request.Frames--
			s.complete = request.Frames == 0
		}
	case *pb.WatchTraceRequest:
		for _, entry := range reply.(*pb.WatchTraceResponse).GetEntries() {
			request.After = entry.GetNumber()
		}
	}
	return heartbeat == nil
}
