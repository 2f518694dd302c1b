package v4l2d

import (
	"context"
	"os"
	"path/filepath"
	"strings"

	"v4l2d.example/v4l2d/pb"
)

// A ReportOption adds to a report what the rig does not know.
type ReportOption func(*pb.GetReportRequest)

// Title is the heading of a report, such as the name of the test.
func Title(title string) ReportOption {
	return func(r *pb.GetReportRequest) { r.Title = strings.ToValidUTF8(title, "\uFFFD") }
}

// Failure says in a report why the test failed.
func Failure(text string) ReportOption {
	return func(r *pb.GetReportRequest) { r.Failure = strings.ToValidUTF8(text, "\uFFFD") }
}

// Report writes what has happened in the rig as one HTML file, and makes its folder if need be.
func (r *Rig) Report(ctx context.Context, path string, options ...ReportOption) error {
	request := &pb.GetReportRequest{}
	for _, option := range options {
		option(request)
	}
	var file []byte
	for data, err := range replies(ctx, r.RPC.Lab.GetReport, request, (*pb.GetReportResponse).GetData) {
		if err != nil {
			return err
		}
		file = append(file, data...)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return os.WriteFile(path, file, 0o666)
}
