package charmworld

import (
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models"
)

const (
	proofField = "deployer_file"
	// maxProofForm allows for the largest bundle file, percent-encoded.
	maxProofForm = 13 << 20
)

func (x exchange) prove() error {
	if err := reply.Require(x.w, x.r, http.MethodPost); err != nil {
		return err
	}
	content, err := x.deployerFileSent()
	if err != nil {
		return err
	}
	defer content.Close()
	faults, warnings, err := models.ProveBasketFile(x.r.Context(), content)
	if err != nil {
		return err
	}
	return x.send(struct {
		Faults   []string `json:"error_messages,omitempty"`
		Warnings []string `json:"warning_messages,omitempty"`
	}{faults, warnings})
}

// deployerFileSent spools it from either kind of form, or else from the query.
func (x exchange) deployerFileSent() (file *lazr.Upload, err error) {
	x.r.Body = http.MaxBytesReader(x.w, x.r.Body, maxProofForm)
	switch mediaType, _, _ := mime.ParseMediaType(x.r.Header.Get("Content-Type")); mediaType {
	case "multipart/form-data":
		file, err = x.spoolPart()
	case "application/x-www-form-urlencoded":
		file, err = x.spoolField()
	}
	if file != nil || err != nil {
		return file, err
	}
	if query := x.r.URL.Query(); query.Has(proofField) {
		return x.spool(strings.NewReader(query.Get(proofField)))
	}
	return nil, lazr.Invalid(proofField, "Required input is missing.")
}

func (x exchange) spool(content io.Reader) (*lazr.Upload, error) {
	return lazr.SpoolIn(lazr.SpoolDir(x.r.Context()), content, "", "")
}

// spoolPart returns nil if the form has no such part.
func (x exchange) spoolPart() (*lazr.Upload, error) {
	parts, err := x.r.MultipartReader()
	for err == nil {
		var part *multipart.Part
		if part, err = parts.NextPart(); err == nil && part.FormName() == proofField {
			return x.spool(part)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	return nil, reply.Unreadable(err)
}

// spoolField returns nil if the form has no such field. A large form waits on disk for its turn.
func (x exchange) spoolField() (*lazr.Upload, error) {
	body, err := x.spool(x.r.Body)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	if body.Size() > smallAnswer {
		release, err := lazr.Reserve(x.r.Context(), 3*body.Size())
		if err != nil {
			return nil, err
		}
		defer release()
	}
	var text strings.Builder
	text.Grow(int(body.Size()))
	if _, err := io.Copy(&text, io.NewSectionReader(body, 0, body.Size())); err != nil {
		return nil, err
	}
	form, err := url.ParseQuery(text.String())
	if err != nil {
		return nil, reply.Unreadable(err)
	}
	if !form.Has(proofField) {
		return nil, nil
	}
	return x.spool(strings.NewReader(form.Get(proofField)))
}
