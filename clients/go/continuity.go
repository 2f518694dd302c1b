package v4l2d

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"v4l2d.example/v4l2d/pb"
)

const (
	retryDelay = 100 * time.Millisecond
	// lastChance is how long a server that has let a keepalive go unanswered gets to answer on a new connection.
	lastChance   = time.Second
	leaveTimeout = 2 * time.Second
	// maxFailures in a row, although the server can be reached, show that the call itself is the cause.
	maxFailures = 20
	maxDone     = 100
)

// breaks are how a broken connection, a reset stream and a proxy's 502 or 504 show.
var breaks = []codes.Code{codes.Unavailable, codes.Internal, codes.Canceled}

// continuity is what the calls to one server share, so that they can outlast a connection.
type continuity struct {
	// headers start with plainHeaders, which are all that a unary call needs if it is sent only once.
	headers, plainHeaders []string
	lastCall              atomic.Uint64
	// graceMs is from the server's last heartbeat. While it is 0, a broken connection ends its calls.
	graceMs atomic.Uint32
	// isPlain is true once a stream has asked for heartbeats and got none. Such a server has no use for a call's number.
	isPlain atomic.Bool
	closed  atomic.Bool

	lock sync.Mutex
	// done has the unary calls whose replies the server may forget.
	done []string // guarded by lock
}

func newContinuity(address, bearer string) *continuity {
	plain := []string{"v4l2d-client", rand.Text()}
	if bearer != "" {
		plain = append(plain, "authorization", "Bearer "+bearer)
	}
	return &continuity{plainHeaders: plain, headers: append(slices.Clip(plain), "v4l2d-address-bin", address)}
}

func (c *continuity) named(ctx context.Context) context.Context {
	return metadata.AppendToOutgoingContext(ctx, c.headers...)
}

func (c *continuity) begin() *attempts {
	return &attempts{continuity: c, number: strconv.FormatUint(c.lastCall.Add(1), 10), since: time.Now()}
}

func (c *continuity) finish(call *attempts) {
	c.lock.Lock()
	defer c.lock.Unlock()
	c.done = append(c.done, call.number)
}

func (c *continuity) withDone(ctx context.Context) context.Context {
	c.lock.Lock()
	defer c.lock.Unlock()
	count := min(len(c.done), maxDone)
	if count == 0 {
		return ctx
	}
	numbers := strings.Join(c.done[:count], ",")
	c.done = c.done[count:]
	return metadata.AppendToOutgoingContext(ctx, "v4l2d-done", numbers)
}

// leave tells the server not to wait for this client to come back.
func (c *continuity) leave(connection *grpc.ClientConn) {
	if c.closed.Swap(true) || c.graceMs.Load() == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(c.named(context.Background()), leaveTimeout)
	defer cancel()
	// If this fails, the grace time ends what the client held.
	_, _ = pb.NewFileServiceClient(connection).Leave(ctx, &pb.LeaveRequest{})
}

// reachAgain says whether the server answers in time. If not, later calls fail without waiting for it.
func (c *continuity) reachAgain(ctx context.Context, connection *grpc.ClientConn, patience time.Duration) bool {
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for c.graceMs.Load() > 0 && !c.closed.Load() && ctx.Err() == nil {
		_, err := pb.NewFileServiceClient(connection).Ping(limited, &pb.PingRequest{}, grpc.WaitForReady(true))
		if err == nil {
			return true
		} else if slices.Contains(breaks, status.Code(err)) {
			pause(limited)
		} else if own, ok := ctx.Deadline(); !ok || time.Now().Before(own) {
			c.graceMs.Store(0)
		} else {
			<-ctx.Done()
		}
	}
	return false
}

// attempts is one call, however often it is sent.
type attempts struct {
	*continuity
	number   string
	since    time.Time
	isRepeat bool
	// failures are those since the server last answered it.
	failures int
}

func (a *attempts) numbered(ctx context.Context) context.Context {
	ctx = metadata.AppendToOutgoingContext(ctx, "v4l2d-call", a.number)
	if a.isRepeat {
		return metadata.AppendToOutgoingContext(ctx, "v4l2d-repeat", strconv.FormatInt(time.Since(a.since).Milliseconds(), 10))
	}
	return ctx
}

// retry gives nil when a failed call is to be sent again, and otherwise its error. ctx has the client's headers.
func (a *attempts) retry(ctx context.Context, connection *grpc.ClientConn, err error) error {
	if refusal := (*Error)(nil); errors.As(err, &refusal) {
		if refusal.Errno == syscall.ESHUTDOWN {
			a.graceMs.Store(0)
		}
		if refusal.Reason != "STILL_WAITING" {
			return err
		}
		a.failures, a.isRepeat = 0, true
		return nil
	}
	if a.failures++; ctx.Err() != nil || a.failures > maxFailures || !slices.Contains(breaks, status.Code(err)) {
		return err
	} else if a.failures > 1 {
		pause(ctx)
	}
	patience := time.Duration(a.graceMs.Load()) * time.Millisecond
	if strings.Contains(err.Error(), "keepalive ping failed") {
		patience = lastChance
	}
	if a.isRepeat = a.reachAgain(ctx, connection, patience); a.isRepeat {
		return nil
	}
	if ctx.Err() != nil {
		return fmt.Errorf("%w: %w", ctx.Err(), err)
	}
	return err
}

func pause(ctx context.Context) {
	select {
	case <-ctx.Done():
	case <-time.After(retryDelay):
	}
}
