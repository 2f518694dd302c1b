package v4l2d

import (
	"fmt"
	"image"
	"strings"

	"v4l2d.example/v4l2d/pb"
)

// layout is a format with one byte for each sample.
type layout struct {
	// planes has the bytes of each colour plane in memory order: "Y UV".
	planes string
	// across and down are the pixels per chroma sample.
	across, down int
}

// channel is where the samples of Y, U, V, R, G or B are.
type channel struct {
	data         []byte
	step, stride int
}

func (c channel) at(x, y int) float32 { return float32(c.data[y*c.stride+x*c.step]) }

// Image converts the frame by its format's matrix and range. JPEG gives what image/jpeg does, and any format with a byte
// for each sample gives an opaque *image.RGBA. Other formats, and frames that are cut short, are an error.
func (f *Frame) Image() (image.Image, error) {
	pix := f.Format.GetPix()
	if pix.GetPixelFormat() == "MJPG" || pix.GetPixelFormat() == "JPEG" {
		return decodeJPEG(f.Data())
	}
	shape, ok := layouts[pix.GetPixelFormat()]
	if !ok {
		return nil, fmt.Errorf("cannot make an image of the format %q: use Data", pix.GetPixelFormat())
	}
	channels, err := shape.channels(pix, f.Planes)
	if err != nil {
		return nil, err
	}
	colourAt := shape.reader(pix, channels)
	width, height := int(pix.Width), int(pix.Height)
	picture := image.NewRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			r, g, b := colourAt(x, y)
			pixel := picture.Pix[y*picture.Stride+x*4:]
			pixel[0], pixel[1], pixel[2], pixel[3] = toByte(r), toByte(g), toByte(b), 255
		}
	}
	return picture, nil
}

func (l layout) channels(pix *pb.PixFormat, memory [][]byte) (map[rune]channel, error) {
	firstStride := int(pix.BytesPerLine)
	if len(pix.Planes) > 0 {
		firstStride = int(pix.Planes[0].BytesPerLine)
	}
	found, offset := map[rune]channel{}, 0
	for number, packing := range strings.Fields(l.planes) {
		data, stride, rows := memory[0], firstStride, int(pix.Height)
		rowSize := int(pix.Width) * len(packing) / max(1, strings.Count(packing, "Y"))
		if number > 0 {
			rows, rowSize = (rows+l.down-1)/l.down, (int(pix.Width)+l.across-1)/l.across*len(packing)
			stride = stride * len(packing) / l.across
			if len(memory) > 1 {
				data, stride, offset = memory[number], int(pix.Planes[number].BytesPerLine), 0
			}
		}
		if needed := offset + (rows-1)*stride + rowSize; len(data) < needed {
			return nil, fmt.Errorf("the frame is cut short: it has %d bytes, and needs at least %d", len(data), needed)
		}
		for _, name := range packing {
			step := len(packing) / strings.Count(packing, string(name))
			found[name] = channel{data[offset+strings.IndexRune(packing, name):], step, stride}
		}
		offset += rows * stride
	}
	return found, nil
}

func (l layout) reader(pix *pb.PixFormat, channels map[rune]channel) func(x, y int) (r, g, b float32) {
	luma, isYCbCr := channels['Y']
	limited := pix.Quantization == pb.Quantization_QUANTIZATION_LIM_RANGE
	if pix.Quantization == pb.Quantization_QUANTIZATION_DEFAULT {
		limited = isYCbCr && pix.Colorspace != pb.Colorspace_COLORSPACE_JPEG
	}
	var black, gain, chromaGain float32 = 0, 1, 1
	if limited {
		black, gain, chromaGain = 16, 255.0/219, 255.0/224
	}
	if !isYCbCr {
		red, green, blue := channels['R'], channels['G'], channels['B']
		return func(x, y int) (r, g, b float32) {
			return (red.at(x, y) - black) * gain, (green.at(x, y) - black) * gain, (blue.at(x, y) - black) * gain
		}
	}
	cb, cr := channels['U'], channels['V']
	kr, kb := weights(pix)
	return func(x, y int) (r, g, b float32) {
		level := (luma.at(x, y) - black) * gain
		if cb.data == nil {
			return level, level, level
		}
		red := (cr.at(x/l.across, y/l.down) - 128) * chromaGain * 2 * (1 - kr)
		blue := (cb.at(x/l.across, y/l.down) - 128) * chromaGain * 2 * (1 - kb)
		return level + red, level - (red*kr+blue*kb)/(1-kr-kb), level + blue
	}
}

var impliedEncodings = map[pb.Colorspace]pb.YcbcrEncoding{
	pb.Colorspace_COLORSPACE_REC709:    pb.YcbcrEncoding_YCBCR_ENCODING_BT709,
	pb.Colorspace_COLORSPACE_DCI_P3:    pb.YcbcrEncoding_YCBCR_ENCODING_BT709,
	pb.Colorspace_COLORSPACE_BT2020:    pb.YcbcrEncoding_YCBCR_ENCODING_BT2020,
	pb.Colorspace_COLORSPACE_SMPTE240M: pb.YcbcrEncoding_YCBCR_ENCODING_SMPTE240M,
}

// weights gives the shares of red and blue in luma.
func weights(pix *pb.PixFormat) (red, blue float32) {
	encoding := pix.YcbcrEncoding
	if encoding == pb.YcbcrEncoding_YCBCR_ENCODING_DEFAULT {
		encoding = impliedEncodings[pix.Colorspace]
	}
	switch encoding {
	case pb.YcbcrEncoding_YCBCR_ENCODING_BT709, pb.YcbcrEncoding_YCBCR_ENCODING_XV709:
		return 0.2126, 0.0722
	case pb.YcbcrEncoding_YCBCR_ENCODING_BT2020, pb.YcbcrEncoding_YCBCR_ENCODING_BT2020_CONST_LUM:
		return 0.2627, 0.0593
	case pb.YcbcrEncoding_YCBCR_ENCODING_SMPTE240M:
		return 0.2122, 0.0865
	}
	return 0.299, 0.114
}

func toByte(value float32) uint8 { return uint8(min(max(value+0.5, 0), 255)) }
