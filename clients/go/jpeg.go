package v4l2d

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/jpeg"
	"slices"
	"sync"
)

const (
	markerHuffmanTables = 0xc4
	markerStartOfScan   = 0xda
)

// standardTables is the segment that Motion-JPEG implies. The encoder of image/jpeg writes just that one.
var standardTables = sync.OnceValue(func() []byte {
	var sample bytes.Buffer
	// Writing to memory cannot fail.
	_ = jpeg.Encode(&sample, image.NewRGBA(image.Rect(0, 0, 1, 1)), nil)
	return segment(sample.Bytes(), markerHuffmanTables)
})

// decodeJPEG also takes a frame without Huffman tables, as many webcams send and image/jpeg refuses.
func decodeJPEG(data []byte) (image.Image, error) {
	if len(data) > 2 && segment(data, markerHuffmanTables) == nil {
		data = slices.Concat(data[:2], standardTables(), data[2:])
	}
	picture, err := jpeg.Decode(bytes.NewReader(data))
	if err != nil {
		return nil, fmt.Errorf("the frame is not a whole JPEG picture: %w", err)
	}
	return picture, nil
}

// segment finds one before the scan, or gives nil.
func segment(data []byte, marker byte) []byte {
	for rest := data[2:]; len(rest) >= 4 && rest[0] == 0xff && rest[1] != markerStartOfScan; {
		size := min(2+int(binary.BigEndian.Uint16(rest[2:])), len(rest))
		if rest[1] == marker {
			return rest[:size]
		}
		rest = rest[size:]
	}
	return nil
}
