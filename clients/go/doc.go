// Package v4l2d is a client of v4l2d, which serves emulated Linux video devices over gRPC.
//
// A [Client] makes a [Rig], which opens a [Camera], which gives a [Frame] at a time. Each of the three has the
// generated clients of package pb as its field RPC, with its own token filled in. A call that fails as it would on Linux
// returns an [*Error], which matches its errno: errors.Is(err, syscall.EBUSY).
package v4l2d
