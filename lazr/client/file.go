package client

import (
	"context"
	"io"
	"mime"
	"net/http"
	"path"
	"strings"
)

// File is a hosted file of an entry.
type File struct{ address }

// Download is a hosted file that is being read. Close it.
type Download struct {
	io.ReadCloser
	// Name is the service's word for the file, with no folder.
	Name      string
	MediaType string
	Size      int64 // -1 if unknown
}

// Open starts to read the file. It fails with [ErrNotFound] if there is none.
func (f File) Open(ctx context.Context) (*Download, error) {
	if err := f.check(); err != nil {
		return nil, err
	}
	// Without an Accept-Encoding of our own, net/http would unpack a .tar.gz that
	// is served with Content-Encoding: gzip.
	header := http.Header{"Accept": {anyMedia + ", " + problemMedia}, "Accept-Encoding": {"identity"}}
	response, err := f.client.send(ctx, request{url: f.url, header: header}) //nolint:bodyclose // the caller closes the Download
	if err != nil {
		return nil, err
	}
	return &Download{response.Body, fileName(response), response.Header.Get("Content-Type"), response.ContentLength}, nil
}

func fileName(response *http.Response) string {
	_, attributes, _ := mime.ParseMediaType(response.Header.Get("Content-Disposition"))
	name := attributes["filename"]
	if location, err := response.Request.URL.Parse(response.Header.Get("Content-Location")); name == "" && err == nil {
		name = location.Path
	}
	if name = path.Base(strings.ReplaceAll(name, `\`, "/")); strings.Trim(name, "./") == "" {
		return ""
	}
	return name
}

// Put replaces the file.
func (f File) Put(ctx context.Context, upload Upload) error {
	if err := f.check(); err != nil {
		return err
	}
	if err := upload.check(); err != nil {
		return err
	}
	put := request{method: http.MethodPut, url: f.url, body: content{io.NopCloser(upload.Content), upload.mediaType(), upload.size()}}
	if upload.Name != "" {
		put.header = http.Header{"Content-Disposition": {mime.FormatMediaType("attachment", map[string]string{"filename": upload.Name})}}
	}
	_, err := f.client.exchange(ctx, put)
	return err
}

// Delete removes the file.
func (f File) Delete(ctx context.Context) error { return f.delete(ctx) }
