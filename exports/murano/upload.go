package murano

import (
	"context"
	"io"
	"mime"
	"mime/multipart"
	"strings"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models"
)

// metadata is the JSON part of an upload.
type metadata struct {
	Categories  []string `json:"categories"`
	Tags        []string `json:"tags"`
	Name        *string  `json:"name"`
	Description *string  `json:"description"`
	IsPublic    bool     `json:"is_public"`
	Enabled     bool     `json:"enabled"`
}

// form is the parts of an upload. Their names vary by client, so they are told apart
// by whether they have a file name.
type form struct {
	archive, metadata *lazr.Upload
}

func (f *form) close() {
	for _, part := range []*lazr.Upload{f.archive, f.metadata} {
		if part != nil {
			_ = part.Close() // it was only read
		}
	}
}

func (x exchange) upload(string) error {
	ctx := x.context()
	if err := lazr.Authorize(ctx, models.Packages{}, "upload"); err != nil {
		return err
	}
	var sent form
	defer sent.close()
	err := sent.read(ctx, x.r.Body, x.r.Header.Get("Content-Type"))
	details := metadata{Enabled: true}
	if err == nil && sent.metadata != nil {
		err = parseJSON(ctx, "metadata", sent.metadata, &details)
	}
	if err != nil {
		return err
	}
	in := models.PackageUpload{
		Archive: sent.archive, Name: details.Name, Description: details.Description, Tags: details.Tags, IsPublic: details.IsPublic, Enabled: details.Enabled,
	}
	if err := lazr.CheckArguments(ctx, in); err != nil {
		return err
	}
	if err := in.Prepare(ctx); err != nil {
		return err
	}
	var added *models.Package
	err = lazr.Transact(ctx, func(ctx context.Context) (err error) {
		if in.Categories, err = categoriesNamed(ctx, details.Categories); err == nil {
			added, err = models.Packages{}.Upload(ctx, in)
		}
		return err
	})
	if err != nil {
		return err
	}
	return x.sendPackage(added)
}

func (f *form) read(ctx context.Context, body io.Reader, contentType string) error {
	// The specification's own example has a comma before the boundary.
	if mediaType, rest, hasComma := strings.Cut(contentType, ","); hasComma && !strings.Contains(mediaType, ";") {
		contentType = mediaType + ";" + rest
	}
	mediaType, attributes, err := mime.ParseMediaType(contentType)
	if err != nil || mediaType != "multipart/form-data" {
		return badRequest("The body must be multipart/form-data, with the archive as a file.")
	}
	for parts := multipart.NewReader(body, attributes["boundary"]); ; {
		part, err := parts.NextPart()
		switch {
		case err == io.EOF && f.archive == nil: // a wrapped EOF is a form cut short
			return badRequest("No part has a file name, so there is no archive.")
		case err == io.EOF:
			return nil
		case err != nil:
			return reply.Unreadable(err)
		}
		if err := f.add(ctx, part); err != nil {
			return err
		}
	}
}

func (f *form) add(ctx context.Context, part *multipart.Part) (err error) {
	if part.FileName() != "" {
		if f.archive != nil {
			return badRequest("Send only one file.")
		}
		f.archive, err = lazr.SpoolIn(lazr.SpoolDir(ctx), part, "", "")
		return err
	}
	switch text, err := receiveJSON(ctx, part); {
	case err != nil || text.Size() == 0:
		return err
	case f.metadata != nil:
		_ = text.Close() // it was only written
		return badRequest("Send only one part besides the file: its metadata, as JSON.")
	default:
		f.metadata = text
		return nil
	}
}
