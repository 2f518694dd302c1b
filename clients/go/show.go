package v4l2d

import (
	"context"
	"fmt"
	"image"
	"image/draw"
	"maps"
	"reflect"
	"time"

	"v4l2d.example/v4l2d/pb"
)

// bytesName is what the server is told that bytes are called.
const bytesName = "the picture"

// A Source has keys of a rig file's source, such as "qr" and "fit". A time may be a [time.Duration].
type Source map[string]any

// Show changes what a camera sees. With the device "", that is the first that captures pictures. It returns the first
// sequence that has the new picture, which is 0 if the camera does not stream.
//
// The picture is the path of a file or a folder, a []string of paths, a file's []byte, an [image.Image] or a [Source].
// Options add keys to it:
//
//	rig.Show(ctx, "", v4l2d.Source{"qr": "hello"})
//	rig.Show(ctx, "", "slides", v4l2d.Source{"fit": "cover", "duration": time.Second})
func (r *Rig) Show(ctx context.Context, device string, picture any, options ...Source) (uint32, error) {
	source, data, err := sourceOf(picture)
	if err != nil {
		return 0, err
	}
	for _, option := range options {
		for key, value := range option {
			if _, twice := source[key]; twice {
				return 0, invalid("%s is given twice", key)
			}
			source[key] = value
		}
	}
	text, err := textOf(withUnits(source))
	if err != nil {
		return 0, err
	}
	sent := fileSender{client: r.client, endpoint: r.endpoint}
	if data != nil {
		err = sent.sendBytes(ctx, bytesName, data)
	} else {
		err = sent.sendFor(ctx, pb.TextKind_TEXT_KIND_SOURCE, "source", text)
	}
	if err != nil {
		return 0, err
	}
	reply, err := r.RPC.Lab.Show(ctx, &pb.ShowRequest{Device: device, Source: text, Files: sent.files})
	return reply.GetSequence(), err
}

// sourceOf gives a new Source, and the bytes that it names if they are in no file.
func sourceOf(picture any) (Source, []byte, error) {
	switch picture := picture.(type) {
	case string:
		return Source{"file": picture}, nil, nil
	case []string:
		return Source{"files": picture}, nil, nil
	case []byte:
		if len(picture) == 0 {
			return nil, nil, invalid("the picture has no bytes")
		}
		return Source{"file": bytesName}, picture, nil
	case image.Image:
		size := picture.Bounds().Size()
		if picture.Bounds().Empty() {
			return nil, nil, invalid("the image has no pixels")
		}
		pixels := image.NewNRGBA(image.Rectangle{Max: size})
		draw.Draw(pixels, pixels.Rect, picture, picture.Bounds().Min, draw.Src)
		layout := Source{"size": fmt.Sprintf("%dx%d", size.X, size.Y), "format": "AB24"}
		return Source{"file": bytesName, "pixels": layout}, pixels.Pix, nil
	case map[string]any:
		return sourceOf(Source(picture))
	case Source:
		source := Source{}
		maps.Copy(source, picture)
		return source, nil, nil
	}
	return nil, nil, invalid("Show takes a path, a []string, a []byte, an image.Image or a Source, and not %T", picture)
}

// withUnits copies maps and slices, with each Duration as text. JSON would make a bare number of it.
func withUnits(value any) any {
	if duration, ok := value.(time.Duration); ok {
		return fmt.Sprintf("%.9fs", duration.Seconds())
	}
	switch given := reflect.ValueOf(value); given.Kind() {
	case reflect.Map:
		entries := map[string]any{}
		for key, item := range given.Seq2() {
			entries[fmt.Sprint(key)] = withUnits(item.Interface())
		}
		return entries
	case reflect.Slice:
		items := make([]any, given.Len())
		for i := range items {
			items[i] = withUnits(given.Index(i).Interface())
		}
		return items
	}
	return value
}
