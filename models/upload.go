package models

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/source"
)

// invalidFile blames an argument for a problem with a file, and passes on other errors.
func invalidFile(argument string, err error) error {
	if problem, ok := errors.AsType[*source.Problem](err); ok {
		return lazr.Invalid(argument, "%v", problem)
	}
	return err
}

// readMetered reads an upload within the server's memory, and only while its client waits. The
// memory is the request's until it ends, since storing what was read needs it too.
func readMetered(ctx context.Context, upload *lazr.Upload, read func(*source.Meter) error) error {
	_, err := source.Metered(ctx, upload, lazr.Reserve, read)
	return err
}

// stagedFile is an upload on its way into the database. A large one is stored ahead
// of the transaction, so as to hold up nobody; a small one within it, so that a
// refusal leaves nothing to sweep away.
type stagedFile struct {
	upload *lazr.Upload
	early  lazr.File
}

const smallFile = 2 << 20

func stage(ctx context.Context, upload *lazr.Upload, name, mediaType string) (staged stagedFile, err error) {
	staged.upload = lazr.NewUpload(upload, upload.Size(), name, mediaType)
	if upload.Size() > smallFile {
		staged.early, err = staged.upload.Store(ctx)
	}
	return staged, err
}

func (s stagedFile) store(ctx context.Context) (lazr.File, error) {
	if s.early != "" {
		return s.early, nil
	}
	return s.upload.Store(ctx)
}

func uploadOf(content []byte, name, mediaType string) *lazr.Upload {
	return lazr.NewUpload(bytes.NewReader(content), int64(len(content)), name, mediaType)
}

const zipType = "application/zip"

// openPacked opens a file of a stored zip, if it is one of those listed.
func openPacked(ctx context.Context, archive lazr.File, listed []string, name string) (io.ReadCloser, error) {
	if !slices.Contains(listed, name) {
		return nil, lazr.NotFound("There is no file %q to read.", name)
	}
	stored, err := lazr.OpenFile(ctx, archive)
	if err != nil {
		return nil, err
	}
	var content io.ReadCloser
	release, err := source.Metered(ctx, stored, lazr.Reserve, func(meter *source.Meter) error {
		files, err := source.OpenStored(meter, stored.Size)
		if err == nil {
			content, err = files.Open(name)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	release() // the list of files is no longer needed
	return content, nil
}
