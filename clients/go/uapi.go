package v4l2d

import (
	"math"
	"regexp"
	"strings"

	"v4l2d.example/v4l2d/pb"
)

// EventType is V4L2_EVENT_*.
type EventType = uint32

// The events of Linux.
const (
	EventVSync EventType = iota + 1
	EventEOS
	EventControl
	EventFrameSync
	EventSourceChange
)

const (
	bufferFlagError = 0x40
	linkFlagEnabled = 0x1
)

// streams has the capabilities that give a node each stream, capture streams first.
var streams = []struct {
	kind         pb.BufferType
	capabilities uint32
}{
	{pb.BufferType_BUFFER_TYPE_VIDEO_CAPTURE, 0x8001},
	{pb.BufferType_BUFFER_TYPE_VBI_CAPTURE, 0x10},
	{pb.BufferType_BUFFER_TYPE_SLICED_VBI_CAPTURE, 0x40},
	{pb.BufferType_BUFFER_TYPE_VIDEO_CAPTURE_MPLANE, 0x5000},
	{pb.BufferType_BUFFER_TYPE_SDR_CAPTURE, 0x100000},
	{pb.BufferType_BUFFER_TYPE_META_CAPTURE, 0x800000},
	{pb.BufferType_BUFFER_TYPE_VIDEO_OUTPUT, 0x2},
	{pb.BufferType_BUFFER_TYPE_VIDEO_OUTPUT_MPLANE, 0x2000},
}

var words = regexp.MustCompile(`[a-z0-9]+`)

// ControlID gives the id of a standard control, from its name in v4l2-ctl or its macro without V4L2_CID_.
func ControlID(name string) (uint32, error) {
	id, ok := controlIDs[strings.Join(words.FindAllString(strings.ToLower(name), -1), "_")]
	if !ok {
		return 0, invalid("unknown control %q", name)
	}
	return id, nil
}

func mainStream(capabilities uint32) pb.BufferType {
	for _, stream := range streams {
		if capabilities&stream.capabilities != 0 {
			return stream.kind
		}
	}
	return pb.BufferType_BUFFER_TYPE_VIDEO_CAPTURE
}

// intervalOf is exact for rates in thousandths, and for those such as 30000.0 / 1001.
func intervalOf(fps float64) (*pb.Fraction, error) {
	if !(fps >= 0.001 && fps <= 1e6) {
		return nil, invalid("%v is not a frame rate", fps)
	}
	for _, seconds := range []float64{1, 1000, 1001} {
		if frames := math.Round(fps * seconds); math.Abs(frames-fps*seconds) < 1e-6 {
			return &pb.Fraction{Numerator: uint32(seconds), Denominator: uint32(frames)}, nil
		}
	}
	return &pb.Fraction{Numerator: 1000, Denominator: uint32(math.Round(fps * 1000))}, nil
}
