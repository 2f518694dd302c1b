package v4l2d

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"iter"
	"path"
	"slices"
	"sync"
	"syscall"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"v4l2d.example/v4l2d/pb"
)

// patience bounds the wait for a server that does not answer an Interrupt or a clean-up.
const patience = 10 * time.Second

// leaseMs is for what is about to be held: a client that dies in between leaves it no longer than this.
const leaseMs = 20_000

var carriesFrames = []string{"Capture", "StreamFrames", "PushFrames", "Read", "Write", "ReadBuffer", "WriteBuffer"}

// Stubs are the generated clients. Their errors are those of this package.
type Stubs struct {
	File    pb.FileServiceClient
	Video   pb.VideoServiceClient
	Subdev  pb.SubdevServiceClient
	Media   pb.MediaServiceClient
	Capture pb.CaptureServiceClient
	Lab     pb.LabServiceClient
}

func stubsOf(b *binding) Stubs {
	return Stubs{
		File:    pb.NewFileServiceClient(b),
		Video:   pb.NewVideoServiceClient(b),
		Subdev:  pb.NewSubdevServiceClient(b),
		Media:   pb.NewMediaServiceClient(b),
		Capture: pb.NewCaptureServiceClient(b),
		Lab:     pb.NewLabServiceClient(b),
	}
}

// endpoint is one server. Frames have a connection of their own, so that an ioctl never queues behind one.
type endpoint struct {
	*continuity
	address       string
	calls, frames *grpc.ClientConn
}

func (e *endpoint) route(method string) *grpc.ClientConn {
	if slices.Contains(carriesFrames, path.Base(method)) {
		return e.frames
	}
	return e.calls
}

// binding stands in for the connection of a generated client. It puts token into each request that leaves field empty.
type binding struct {
	*endpoint
	field protoreflect.Name
	token string
	// streaming holds the buffer types between a STREAMON and a STREAMOFF made through here.
	streaming sync.Map
}

func (b *binding) Invoke(ctx context.Context, method string, request, reply any, options ...grpc.CallOption) error {
	message := b.filled(request)
	var err error
	if wait := message.Descriptor().Fields().ByName("wait"); wait != nil && b.field == "handle" && ctx.Done() != nil {
		err = b.interruptibly(ctx, message.Mutable(wait).Message().Interface().(*pb.Wait), func(ctx context.Context) error {
			return b.invoke(ctx, method, message.Interface(), reply, options)
		})
	} else {
		err = b.invoke(ctx, method, message.Interface(), reply, options)
	}
	if err == nil {
		switch request := request.(type) {
		case *pb.StreamOnRequest:
			b.streaming.Store(request.GetType(), true)
		case *pb.StreamOffRequest:
			b.streaming.Delete(request.GetType())
		}
	}
	return err
}

func (b *binding) NewStream(
	ctx context.Context, description *grpc.StreamDesc, method string, options ...grpc.CallOption,
) (grpc.ClientStream, error) {
	stream := &boundStream{
		binding: b, ctx: b.named(ctx), connection: b.route(method), description: description, method: method, options: options,
		call: b.begin(),
	}
	if err := stream.open(); err != nil {
		return nil, err
	}
	return stream, nil
}

// invoke sends the call again where that is safe. It takes effect once.
func (b *binding) invoke(ctx context.Context, method string, request, reply any, options []grpc.CallOption) error {
	connection := b.route(method)
	send := func(ctx context.Context) error {
		var trailer metadata.MD
		err := connection.Invoke(ctx, method, request, reply, append(slices.Clip(options), grpc.Trailer(&trailer))...)
		return b.convert(ctx, method, err, trailer)
	}
	if b.isPlain.Load() {
		return send(metadata.AppendToOutgoingContext(ctx, b.plainHeaders...))
	}
	ctx = b.named(ctx)
	call := b.begin()
	defer b.finish(call)
	for {
		if err := send(b.withDone(call.numbered(ctx))); err == nil {
			return nil
		} else if err := call.retry(ctx, connection, err); err != nil {
			return err
		}
	}
}

// interruptibly turns the end of ctx into an Interrupt, and still reads the reply. A cancel could race it, and lose a
// buffer or an event.
func (b *binding) interruptibly(ctx context.Context, wait *pb.Wait, call func(context.Context) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if wait.CallId == "" {
		wait.CallId = rand.Text()
	}
	lasting, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	defer giveUp()
	defer context.AfterFunc(ctx, func() {
		defer time.AfterFunc(patience, giveUp).Stop()
		// If this fails, so does the call, which says why.
		_, _ = pb.NewFileServiceClient(b).Interrupt(lasting, &pb.InterruptRequest{CallId: wait.CallId})
		<-lasting.Done()
	})()
	err := call(lasting)
	if ctx.Err() != nil && (errors.Is(err, syscall.EINTR) || errors.Is(err, context.Canceled)) {
		return fmt.Errorf("%w: %w", ctx.Err(), err)
	}
	return err
}

// filled leaves the caller's request as it is.
func (b *binding) filled(request any) protoreflect.Message {
	given := request.(proto.Message).ProtoReflect()
	message := given.New()
	if given.IsValid() {
		proto.Merge(message.Interface(), given.Interface())
	}
	if field := message.Descriptor().Fields().ByName(b.field); field != nil && !message.Has(field) {
		message.Set(field, protoreflect.ValueOfString(b.token))
	}
	return message
}

type streamer[Request, Reply any] func(context.Context, Request, ...grpc.CallOption) (grpc.ServerStreamingClient[Reply], error)

// replies gives a part of each reply of a stream. An error comes last. Leaving the loop cancels the call.
func replies[Request, Reply, Part any](
	ctx context.Context, open streamer[Request, Reply], request Request, part func(*Reply) Part,
) iter.Seq2[Part, error] {
	return func(yield func(Part, error) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		stream, err := open(ctx, request)
		for err == nil {
			var reply *Reply
			if reply, err = stream.Recv(); err == nil && !yield(part(reply), nil) {
				return
			}
		}
		if err != io.EOF {
			yield(*new(Part), err)
		}
	}
}

// hold starts a Hold or a HoldRig, and returns once the server has it. It outlasts ctx, until release.
func hold[Request, Reply any](ctx context.Context, open streamer[Request, Reply], request Request) (release func(), err error) {
	lasting, release := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, release)
	stream, err := open(lasting, request)
	if err == nil {
		_, err = stream.Recv()
	}
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		release()
		return nil, err
	}
	// Reading is what takes the heartbeats, and holds again after a broken connection.
	go func() {
		for err := error(nil); err == nil; {
			_, err = stream.Recv()
		}
	}()
	return release, nil
}

// cleaning gives the context of a clean-up, which has to happen even after the caller's has ended.
func cleaning() (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.Background(), patience)
}
