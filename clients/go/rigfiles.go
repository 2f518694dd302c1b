package v4l2d

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"syscall"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"v4l2d.example/v4l2d/pb"
)

const (
	maxInline = 256 << 10
	// uploadChunk leaves room for a request's other fields under nginx's default limit of 1 MiB.
	uploadChunk = 1<<20 - 4096
)

var pictureName = regexp.MustCompile(`(?is)^[^.].*\.(png|jpe?g|webp|gif|bmp|tiff?|avif)$`)

// A Description is a rig file or a part of one: YAML or JSON in a string or a []byte, or any value that encoding/json
// takes. Its paths start from the current folder.
type Description any

func textOf(description Description) ([]byte, error) {
	switch text := description.(type) {
	case string:
		return []byte(text), nil
	case []byte:
		return text, nil
	}
	return json.MarshalIndent(description, "", " ")
}

// fileSender sends the profiles and footage that the server needs for one text, if the text names them and they are
// here.
type fileSender struct {
	client *Client
	// endpoint changes to the replica that has the uploads.
	endpoint *endpoint
	files    []*pb.RigFile

	// texts has the user's text under the empty name, and each profile that has been sent under its own.
	texts map[string]sentText
	// seen has the paths that have been looked at.
	seen map[string]bool
	// uploads has paths by name. They go last, since the server soon drops an upload that nothing takes.
	uploads map[string]string
}

type sentText struct {
	path  string
	paths namedPaths
}

func (s *fileSender) lab() pb.LabServiceClient {
	return pb.NewLabServiceClient(&binding{endpoint: s.endpoint})
}

func (s *fileSender) sendFor(ctx context.Context, kind pb.TextKind, name string, text []byte) error {
	s.texts = map[string]sentText{"": {name, namedPathsOf(text)}}
	s.seen, s.uploads = map[string]bool{}, map[string]string{}
	for known := 0; known < len(s.texts); {
		known = len(s.texts)
		needed, err := s.needed(ctx, &pb.ListNeededFilesRequest{Kind: kind, FileName: name, Text: text, Files: s.files})
		if err != nil {
			return err
		}
		for _, file := range needed {
			if err := s.add(file); err != nil {
				return err
			}
		}
	}
	for _, label := range slices.Sorted(maps.Keys(s.uploads)) {
		file := &pb.RigFile{Name: label}
		s.files = append(s.files, file)
		if err := s.upload(ctx, file, s.uploads[label]); err != nil {
			return err
		}
	}
	return nil
}

func (s *fileSender) needed(ctx context.Context, request *pb.ListNeededFilesRequest) (files []*pb.NeededFile, _ error) {
	reply, err := s.lab().ListNeededFiles(ctx, request)
	if status.Code(err) != codes.Unimplemented {
		return reply.GetFiles(), err
	}
	for namedBy, text := range s.texts {
		for written, footage := range text.paths.guess() {
			files = append(files, &pb.NeededFile{Name: beside(text.path, written), Path: written, NamedBy: namedBy, Footage: footage})
		}
	}
	return files, nil
}

// add takes the file's name only as a label: which file is read follows from the text that has the path.
func (s *fileSender) add(file *pb.NeededFile) error {
	text, ok := s.texts[file.GetNamedBy()]
	if !ok || !text.paths.has(file.GetPath(), file.GetFootage()) {
		message := fmt.Sprintf("EPERM: the server asked for %q, which the text does not name as a file", file.GetPath())
		return &Error{Errno: syscall.EPERM, Message: message}
	}
	local := beside(text.path, file.GetPath())
	info, err := os.Stat(local)
	if err != nil || s.seen[local] {
		return nil
	}
	s.seen[local] = true
	switch {
	case file.GetFootage() && info.IsDir():
		return s.addPictures(file.GetName(), local)
	case !info.Mode().IsRegular():
	case file.GetFootage() || info.Size() > maxInline:
		s.uploads[file.GetName()] = local
	default:
		content, err := os.ReadFile(local)
		if err != nil {
			return err
		}
		s.files = append(s.files, &pb.RigFile{Name: file.GetName(), Content: content})
		s.texts[file.GetName()] = sentText{local, namedPathsOf(content)}
	}
	return nil
}

func (s *fileSender) addPictures(name, folder string) error {
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		local := filepath.Join(folder, entry.Name())
		if info, err := os.Stat(local); err == nil && info.Mode().IsRegular() && pictureName.MatchString(entry.Name()) {
			s.uploads[path.Join(name, entry.Name())] = local
		}
	}
	return err
}

func (s *fileSender) upload(ctx context.Context, file *pb.RigFile, local string) error {
	info, err := os.Stat(local)
	if err != nil {
		return err
	}
	source, err := os.Open(local)
	if err != nil {
		return err
	}
	defer source.Close()
	return s.uploadFrom(ctx, file, source, info.Size())
}

// sendBytes sends a file that is only in memory.
func (s *fileSender) sendBytes(ctx context.Context, name string, data []byte) error {
	file := &pb.RigFile{Name: name}
	s.files = append(s.files, file)
	if len(data) <= maxInline {
		file.Content = data
		return nil
	}
	return s.uploadFrom(ctx, file, bytes.NewReader(data), int64(len(data)))
}

func (s *fileSender) uploadFrom(ctx context.Context, file *pb.RigFile, source io.Reader, size int64) error {
	for {
		data, err := io.ReadAll(io.LimitReader(source, uploadChunk))
		if err != nil {
			return err
		}
		reply, err := s.lab().Upload(ctx, &pb.UploadRequest{Upload: file.Upload, Data: data, TotalSize: uint64(size)})
		if err != nil {
			return err
		}
		file.Upload = reply.GetUpload()
		if s.endpoint, err = s.client.followed(reply.GetAddress(), s.endpoint); err != nil || len(data) < uploadChunk {
			return err
		}
	}
}

// beside gives the path of the file that the file origin calls written.
func beside(origin, written string) string {
	if filepath.IsAbs(written) {
		return filepath.Clean(written)
	}
	return filepath.Join(filepath.Dir(origin), written)
}
