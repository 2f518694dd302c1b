package v4l2d

import (
	"context"
	"encoding/json"
	"iter"
	"syscall"
	"time"

	"v4l2d.example/v4l2d/pb"
)

// Rig is an isolated machine on a server. A device is named by its name or a node's path; "" is the first.
type Rig struct {
	// RPC fills in the field Rig of each request.
	RPC Stubs
	// Token is empty for the rig "default".
	Token string

	client   *Client
	endpoint *endpoint
	release  func() // nil unless this client made the rig
}

func newRig(client *Client, at *endpoint, token string) *Rig {
	return &Rig{RPC: stubsOf(&binding{endpoint: at, field: "rig", token: token}), Token: token, client: client, endpoint: at}
}

// Address is that of the server that has the rig.
func (r *Rig) Address() string { return r.endpoint.address }

// Env gives the variables with which "v4l2d run", other commands and other clients use this rig, for exec.Cmd.
func (r *Rig) Env() []string {
	tls := "V4L2D_TLS=0"
	if r.client.usesTLS {
		tls = "V4L2D_TLS=1"
	}
	return []string{"V4L2D_SERVER=" + r.Address(), "V4L2D_RIG_TOKEN=" + r.Token, tls}
}

// An OpenOption changes how a node is opened.
type OpenOption func(*pb.OpenRequest)

// Nonblocking is O_NONBLOCK.
func Nonblocking() OpenOption { return func(r *pb.OpenRequest) { r.Nonblocking = true } }

// Label names the handle in errors, traces and state.
func Label(label string) OpenOption { return func(r *pb.OpenRequest) { r.Label = label } }

// Open opens a node of any kind. The handle outlasts ctx.
func (r *Rig) Open(ctx context.Context, path string, options ...OpenOption) (*Camera, error) {
	request := &pb.OpenRequest{Path: path, LeaseMs: leaseMs}
	for _, option := range options {
		option(request)
	}
	opened, err := r.RPC.File.Open(ctx, request)
	if err != nil {
		return nil, err
	}
	replica, err := r.client.followed(opened.GetAddress(), r.endpoint)
	if err != nil {
		return nil, err
	}
	file, err := holdFile(ctx, replica, opened.GetHandle())
	if err != nil {
		return nil, err
	}
	node := opened.GetNode()
	return &Camera{File: file, ID: opened.GetId(), Node: node, Type: mainStream(node.GetCapabilities())}, nil
}

// Devices lists those that are plugged, with their nodes.
func (r *Rig) Devices(ctx context.Context) ([]*pb.DeviceInfo, error) {
	reply, err := r.RPC.File.ListNodes(ctx, &pb.ListNodesRequest{})
	return reply.GetDevices(), err
}

// WatchDevices gives the devices now, and after each plug, unplug, suspend and resume.
func (r *Rig) WatchDevices(ctx context.Context) iter.Seq2[[]*pb.DeviceInfo, error] {
	return replies(ctx, r.RPC.File.WatchNodes, &pb.WatchNodesRequest{Heartbeats: true}, (*pb.WatchNodesResponse).GetDevices)
}

// State says who holds each handle, priority, queue and lock, and where each buffer is.
func (r *Rig) State(ctx context.Context) (*pb.GetRigResponse, error) {
	return r.RPC.Lab.GetRig(ctx, &pb.GetRigRequest{})
}

// Add plugs in a new device, described as an entry of a rig file's devices.
func (r *Rig) Add(ctx context.Context, device Description) (*pb.DeviceInfo, error) {
	text, err := textOf(device)
	if err != nil {
		return nil, err
	}
	sent := fileSender{client: r.client, endpoint: r.endpoint}
	if err := sent.sendFor(ctx, pb.TextKind_TEXT_KIND_DEVICE, "device", text); err != nil {
		return nil, err
	}
	reply, err := r.RPC.Lab.Plug(ctx, &pb.PlugRequest{Text: text, Files: sent.files})
	return reply.GetDevice(), err
}

// Unplug pulls a device out. Its open handles give ENODEV.
func (r *Rig) Unplug(ctx context.Context, device string) error {
	_, err := r.RPC.Lab.Unplug(ctx, &pb.UnplugRequest{Device: device})
	return err
}

// Plug brings an unplugged device back.
func (r *Rig) Plug(ctx context.Context, device string) (*pb.DeviceInfo, error) {
	reply, err := r.RPC.Lab.Plug(ctx, &pb.PlugRequest{Device: device})
	return reply.GetDevice(), err
}

// Actions lists what Act can do to a device.
func (r *Rig) Actions(ctx context.Context, device string) ([]*pb.ActionInfo, error) {
	reply, err := r.RPC.Lab.ListActions(ctx, &pb.ListActionsRequest{Device: device})
	return reply.GetActions(), err
}

// Act runs one of a device's actions, with arguments such as "{mode: none}", or nil. Its result is nil if it has none.
func (r *Rig) Act(ctx context.Context, device, action string, arguments Description) (json.RawMessage, error) {
	text, err := textOf(arguments)
	if err != nil {
		return nil, err
	}
	reply, err := r.RPC.Lab.Act(ctx, &pb.ActRequest{Device: device, Action: action, Arguments: string(text)})
	if reply.GetResult() == "" {
		return nil, err
	}
	return json.RawMessage(reply.GetResult()), nil
}

// AddFault sets a fault as a rig file has it: "{ioctl: STREAMON, errno: ENOSPC, times: 1}".
func (r *Rig) AddFault(ctx context.Context, device string, fault Description) (*pb.FaultInfo, error) {
	text, err := textOf(fault)
	if err != nil {
		return nil, err
	}
	reply, err := r.RPC.Lab.AddFault(ctx, &pb.AddFaultRequest{Device: device, Fault: string(text)})
	return reply.GetFault(), err
}

// Faults lists those that are set, spent ones too.
func (r *Rig) Faults(ctx context.Context) ([]*pb.FaultInfo, error) {
	reply, err := r.RPC.Lab.ListFaults(ctx, &pb.ListFaultsRequest{})
	return reply.GetFaults(), err
}

// RemoveFault removes one, or with the id 0 all.
func (r *Rig) RemoveFault(ctx context.Context, id uint32) error {
	_, err := r.RPC.Lab.RemoveFault(ctx, &pb.RemoveFaultRequest{Id: id})
	return err
}

// Advance moves a manual clock, and returns the time on it afterwards.
func (r *Rig) Advance(ctx context.Context, by time.Duration) (time.Duration, error) {
	if by < 0 {
		return 0, invalid("a clock cannot go back by %v", -by)
	}
	reply, err := r.RPC.Lab.Advance(ctx, &pb.AdvanceRequest{Nanoseconds: uint64(by)})
	return time.Duration(reply.GetNowNs()), err
}

// Close deletes a rig that this client made, and leaves any other. It may be repeated, and succeeds if the rig or its
// server has already gone.
func (r *Rig) Close() error {
	if r.release == nil {
		return nil
	}
	defer r.release()
	ctx, cancel := cleaning()
	defer cancel()
	_, err := r.RPC.Lab.DeleteRig(ctx, &pb.DeleteRigRequest{})
	// A server that has restarted is another instance, to which the token is EBADF.
	return unlessGone(err, syscall.ENOENT, syscall.EBADF)
}
