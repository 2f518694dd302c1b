package v4l2d

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/protobuf/proto"
	"v4l2d.example/v4l2d/pb"
)

// Client talks to one server, or to the replicas behind one name. It is safe for concurrent use, as all it makes is.
type Client struct {
	RPC Stubs

	first           *endpoint
	bearer          string
	usesTLS, follow bool
	dial            []grpc.DialOption

	lock      sync.Mutex
	endpoints map[string]*endpoint // guarded by lock
}

// NewClient connects at the first call. An empty address is V4L2D_SERVER, or else 127.0.0.1:50051. What the options
// leave out comes from V4L2D_TOKEN, V4L2D_TLS, V4L2D_TLS_* and V4L2D_NO_FOLLOW.
func NewClient(address string, options ...Option) (*Client, error) {
	given := environment()
	for _, option := range options {
		option(&given)
	}
	bearer, tokenErr := cleanToken(given.token)
	config, tlsErr := given.tls()
	follow, followErr := given.follow()
	if err := errors.Join(tokenErr, tlsErr, followErr); err != nil {
		return nil, err
	}
	security := insecure.NewCredentials()
	if config != nil {
		security = credentials.NewTLS(config)
	}
	c := &Client{bearer: bearer, usesTLS: config != nil, follow: follow, endpoints: map[string]*endpoint{}}
	c.dial = append([]grpc.DialOption{
		grpc.WithTransportCredentials(security),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
		grpc.WithDisableServiceConfig(),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: retryDelay, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second},
			MinConnectTimeout: 20 * time.Second,
		}),
		// A server that vanishes without a FIN would otherwise leave calls waiting for ever.
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 10 * time.Second, Timeout: 10 * time.Second}),
	}, given.dial...)
	var err error
	if c.first, err = c.connect(cmp.Or(address, os.Getenv("V4L2D_SERVER"), "127.0.0.1:50051")); err != nil {
		return nil, err
	}
	c.RPC = stubsOf(&binding{endpoint: c.first})
	return c, nil
}

// Rig gives a rig that exists: by its token, else the one in V4L2D_RIG_TOKEN, else the rig "default".
func (c *Client) Rig(token string) *Rig {
	return newRig(c, c.first, cmp.Or(token, os.Getenv("V4L2D_RIG_TOKEN")))
}

// CreateRig makes a rig, which lasts until it or the client is closed, or this process ends. Profiles and footage that
// it names by path are sent along.
func (c *Client) CreateRig(ctx context.Context, description Description) (*Rig, error) {
	text, err := textOf(description)
	if err != nil {
		return nil, err
	}
	return c.create(ctx, "rig", text)
}

// LoadRig is CreateRig for a file on this machine.
func (c *Client) LoadRig(ctx context.Context, path string) (*Rig, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return c.create(ctx, path, text)
}

// Capture opens, streams and closes in one call. With a profile in the request, any replica can answer.
func (c *Client) Capture(ctx context.Context, request *pb.CaptureRequest) iter.Seq2[*Frame, error] {
	asked := &pb.CaptureRequest{ChunkSize: chunkSize, Heartbeats: true}
	proto.Merge(asked, request)
	return joinChunks(replies(ctx, c.RPC.Capture.Capture, asked, (*pb.CaptureResponse).GetChunk))
}

// Close drops the connections, which closes the handles and deletes the rigs that the client holds.
func (c *Client) Close() error {
	c.lock.Lock()
	defer c.lock.Unlock()
	var err error
	for _, e := range c.endpoints {
		e.leave(e.calls)
		err = errors.Join(err, unlessGone(e.calls.Close()), unlessGone(e.frames.Close()))
	}
	return err
}

func (c *Client) create(ctx context.Context, name string, text []byte) (*Rig, error) {
	sent := fileSender{client: c, endpoint: c.first}
	if err := sent.sendFor(ctx, pb.TextKind_TEXT_KIND_RIG, name, text); err != nil {
		return nil, err
	}
	request := &pb.CreateRigRequest{Text: text, FileName: name, Files: sent.files, LeaseMs: leaseMs, Creator: creator()}
	created, err := sent.lab().CreateRig(ctx, request)
	if err != nil {
		return nil, c.withAllProblems(ctx, err, name, text)
	}
	replica, err := c.followed(created.GetAddress(), sent.endpoint)
	if err != nil {
		return nil, err
	}
	rig := newRig(c, replica, created.GetRig())
	if rig.release, err = hold(ctx, rig.RPC.Lab.HoldRig, &pb.HoldRigRequest{Heartbeats: true}); err != nil {
		return nil, err
	}
	return rig, nil
}

// withAllProblems asks again where a status had no room for every mistake.
func (c *Client) withAllProblems(ctx context.Context, err error, name string, text []byte) error {
	var refusal *Error
	if !errors.As(err, &refusal) || refusal.Reason != "INVALID_FILE" || !strings.HasSuffix(refusal.Message, "…") {
		return err
	}
	if sent := (fileSender{client: c, endpoint: c.first}); sent.sendFor(ctx, pb.TextKind_TEXT_KIND_RIG, name, text) == nil {
		if reply, err := sent.lab().CheckRig(ctx, &pb.CheckRigRequest{Text: text, FileName: name, Files: sent.files}); err == nil {
			refusal.Message = "EINVAL: " + strings.Join(reply.GetProblems(), "\n")
		}
	}
	return refusal
}

// followed gives the endpoint for an address that a reply names.
func (c *Client) followed(address string, otherwise *endpoint) (*endpoint, error) {
	if address == "" || !c.follow {
		return otherwise, nil
	}
	return c.connect(address)
}

func (c *Client) connect(address string) (*endpoint, error) {
	c.lock.Lock()
	defer c.lock.Unlock()
	if known := c.endpoints[address]; known != nil {
		return known, nil
	}
	calls, callsErr := grpc.NewClient(address, c.dial...)
	frames, framesErr := grpc.NewClient(address, c.dial...)
	if err := cmp.Or(callsErr, framesErr); err != nil {
		return nil, err
	}
	c.endpoints[address] = &endpoint{continuity: newContinuity(address, c.bearer), address: address, calls: calls, frames: frames}
	return c.endpoints[address], nil
}

// creator is what lists of rigs call this program. It has no arguments, which can hold secrets.
func creator() string {
	path, err := os.Executable()
	if err != nil {
		path = "go"
	}
	return fmt.Sprintf("%.100s[%d]", strings.ToValidUTF8(filepath.Base(path), "?"), os.Getpid())
}
