package v4l2d

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"syscall"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"v4l2d.example/v4l2d/pb"
)

// Error is a call that failed as it would on Linux. Other failures, such as a refused token, are gRPC statuses.
type Error struct {
	Errno syscall.Errno
	// Message starts with the errno's name, and says why.
	Message string
	// Reason is the server's, such as "FAULT" for an injected error.
	Reason string
	// Detail is what Linux returns along with the error. It may be nil.
	Detail *pb.ErrorDetail
}

func (e *Error) Error() string { return e.Message }

// Unwrap returns the errno.
func (e *Error) Unwrap() error { return e.Errno }

func invalid(format string, arguments ...any) *Error {
	return &Error{Errno: syscall.EINVAL, Message: "EINVAL: " + fmt.Sprintf(format, arguments...)}
}

// convert gives a failed call's errno, and its context's error where that is what ended it.
func (e *endpoint) convert(ctx context.Context, method string, err error, trailer metadata.MD) error {
	failure, ok := status.FromError(err)
	if err == nil || !ok {
		return err
	}
	errno, ok := errnos[strings.Join(trailer.Get("errno"), "")]
	if !ok {
		switch code := failure.Code(); {
		case strings.Contains(failure.Message(), "HTTP status code received from server: 413"):
			return status.Errorf(code, "the proxy at %s refused %s as too large (HTTP 413): in nginx, set client_max_body_size 0", e.address, path.Base(method))
		case code == codes.Unimplemented:
			return status.Errorf(code, "the server at %s is an older release that lacks the call %s", e.address, path.Base(method))
		case code == codes.DeadlineExceeded:
			return fmt.Errorf("%w: %w", context.DeadlineExceeded, err)
		case code == codes.Canceled && ctx.Err() != nil:
			return fmt.Errorf("%w: %w", ctx.Err(), err)
		}
		return err
	}
	converted := &Error{Errno: errno, Message: failure.Message()}
	for _, detail := range failure.Details() {
		switch detail := detail.(type) {
		case *errdetails.ErrorInfo:
			converted.Reason = detail.GetReason()
		case *pb.ErrorDetail:
			converted.Detail = detail
		}
	}
	return converted
}

// unlessGone is for cleaning up: it drops these errnos, and the loss of the server or the connection.
func unlessGone(err error, gone ...syscall.Errno) error {
	if failure := (*Error)(nil); errors.As(err, &failure) {
		if failure.Errno == syscall.ESHUTDOWN || slices.Contains(gone, failure.Errno) {
			return nil
		}
	} else if code := status.Code(err); code == codes.Unavailable || code == codes.Canceled {
		return nil
	}
	return err
}
