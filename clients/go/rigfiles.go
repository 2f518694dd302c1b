package v4l2d

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	"v4l2d.example/v4l2d/pb"
)

const (
	maxInline   = 256 << 10
	uploadChunk = 1 << 20
)

var profilePath = regexp.MustCompile(`(?i)[\\/]|\.(ya?ml|json)$`)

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

// fileSender sends the profiles and footage that a text names, where they are on this machine. The server judges the
// rest.
type fileSender struct {
	client *Client
	// endpoint changes to the replica that has the uploads.
	endpoint *endpoint
	files    []*pb.RigFile
}

func (s *fileSender) lab() pb.LabServiceClient {
	return pb.NewLabServiceClient(&binding{endpoint: s.endpoint})
}

func (s *fileSender) sendFor(ctx context.Context, name string, text []byte) error {
	for _, named := range referencesOf(text) {
		path := filepath.Clean(named.path)
		if !filepath.IsAbs(path) {
			path = filepath.Join(filepath.Dir(name), path)
		}
		info, err := os.Stat(path)
		isSent := slices.ContainsFunc(s.files, func(sent *pb.RigFile) bool { return sent.Name == path })
		if err != nil || !info.Mode().IsRegular() || isSent {
			continue
		}
		file := &pb.RigFile{Name: path}
		s.files = append(s.files, file)
		if named.isFootage || info.Size() > maxInline {
			err = s.upload(ctx, file, info.Size())
		} else if file.Content, err = os.ReadFile(path); err == nil {
			err = s.sendFor(ctx, path, file.Content)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *fileSender) upload(ctx context.Context, file *pb.RigFile, size int64) error {
	source, err := os.Open(file.Name)
	if err != nil {
		return err
	}
	defer source.Close()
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

type reference struct {
	path      string
	isFootage bool
}

func referencesOf(text []byte) (found []reference) {
	type visit struct {
		node *yaml.Node
		key  string
	}
	seen := map[visit]bool{}
	var walk func(node *yaml.Node, key, parent string)
	walk = func(node *yaml.Node, key, parent string) {
		switch {
		case node.Kind == yaml.AliasNode:
			walk(node.Alias, key, parent)
		case node.Kind == yaml.ScalarNode && key == "file" && parent == "source":
			found = append(found, reference{node.Value, true})
		case node.Kind == yaml.ScalarNode && (key == "profile" || key == "extends") && profilePath.MatchString(node.Value):
			found = append(found, reference{node.Value, false})
		case !seen[visit{node, key}]:
			seen[visit{node, key}] = true
			for i, item := range node.Content {
				if node.Kind != yaml.MappingNode {
					walk(item, "", key)
				} else if i%2 == 1 && node.Content[i-1].Value == "<<" {
					walk(item, key, parent)
				} else if i%2 == 1 {
					walk(item, strings.ToLower(node.Content[i-1].Value), key)
				}
			}
		}
	}
	// The server takes tabs in indentation, which YAML forbids. A zero byte means UTF-16.
	if !bytes.Contains(text, []byte{0}) {
		text = bytes.ReplaceAll(text, []byte("\t"), []byte("  "))
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	// The server reads the same text, and says what is wrong with it.
	for document := new(yaml.Node); decoder.Decode(document) == nil; document = new(yaml.Node) {
		walk(document, "", "")
	}
	return found
}
