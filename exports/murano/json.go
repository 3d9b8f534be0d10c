package murano

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
)

// The most bytes in a JSON body or an upload's metadata, and in one whose memory is not counted.
const (
	maxJSON   = 1 << 20
	smallJSON = 8 << 10
)

// receiveJSON reads a body or a part. One that is large waits on disk, so that a slow client
// holds no memory. Close the result.
func receiveJSON(ctx context.Context, body io.Reader) (*lazr.Upload, error) {
	start, err := io.ReadAll(io.LimitReader(body, smallJSON+1))
	if err != nil {
		return nil, reply.Unreadable(err)
	}
	if len(start) <= smallJSON {
		start = bytes.TrimSpace(bytes.TrimPrefix(start, byteOrderMark))
		return lazr.NewUpload(bytes.NewReader(start), int64(len(start)), "", ""), nil
	}
	received, err := lazr.SpoolIn(lazr.SpoolDir(ctx), io.LimitReader(io.MultiReader(bytes.NewReader(start), body), maxJSON+1), "", "")
	if err == nil && received.Size() > maxJSON {
		_ = received.Close() // it was only written
		return nil, lazr.Errorf(http.StatusRequestEntityTooLarge, "The JSON is over the limit of %d bytes.", maxJSON)
	}
	return received, err
}

var byteOrderMark = []byte("\uFEFF")

// parseJSON decodes what was received, in memory that it reserves for the request.
func parseJSON(ctx context.Context, what string, received *lazr.Upload, into any) error {
	if received.Size() > smallJSON {
		const growth = 64 // of a list of empty steps
		if _, err := lazr.Reserve(ctx, growth*received.Size()); err != nil {
			return err
		}
	}
	data, err := io.ReadAll(received)
	if err != nil {
		return err
	}
	if !reply.IsText(string(data)) {
		return badRequest("The JSON must be UTF-8.")
	}
	return decode(what, bytes.TrimPrefix(data, byteOrderMark), into)
}

func (x exchange) readJSON(what string, into any) error {
	received, err := receiveJSON(x.context(), x.r.Body)
	if err != nil {
		return err
	}
	defer received.Close()
	return parseJSON(x.context(), what, received, into)
}

// decode refuses null, unknown keys and anything after the value.
func decode(what string, data []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return badRequest("%s: %s cannot be a JSON %s.", what, cmp.Or(mistyped.Field, "it"), mistyped.Value)
	}
	if err != nil {
		return badRequest("%s: %s.", what, strings.TrimPrefix(err.Error(), "json: "))
	}
	if !json.Valid(data) || string(bytes.TrimSpace(data)) == "null" {
		return badRequest("%s: Expected one JSON value, and not null.", what)
	}
	return nil
}
