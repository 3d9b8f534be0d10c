package wire

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/load"
)

// The media types of request bodies.
const (
	Form       = "application/x-www-form-urlencoded"
	Multipart  = "multipart/form-data"
	MergePatch = "application/merge-patch+json"
)

// MediaType returns a Content-Type in lower case, without its parameters.
func MediaType(contentType string) string {
	mediaType, _, _ := strings.Cut(contentType, ";")
	return strings.ToLower(strings.TrimSpace(mediaType))
}

// The most memory that handling input takes: for each byte, and for each value of JSON.
const (
	memoryPerByte  = 8
	memoryPerValue = 400
)

// ReadAll reads a body that has a limit. A large one waits on disk until all of it has come
// and the server has room for it, so that a slow client holds no memory.
func ReadAll(ctx context.Context, body io.Reader) ([]byte, error) {
	start, err := io.ReadAll(io.LimitReader(fromClient{body}, load.Small))
	if err != nil || len(start) < load.Small {
		return start, err
	}
	spool, err := NewSpool(load.SpoolDir(ctx), io.MultiReader(bytes.NewReader(start), body), "", "")
	if err != nil {
		return nil, err
	}
	defer spool.Close()
	counter := valueCounter{}
	if _, err := io.Copy(&counter, io.NewSectionReader(spool, 0, spool.Size)); err != nil {
		return nil, err
	}
	if _, err := load.ShareOf(ctx).Take(ctx, spool.Size*memoryPerByte+min(counter.values, mostValues)*memoryPerValue, false); err != nil {
		return nil, err
	}
	whole := make([]byte, spool.Size)
	_, err = spool.ReadAt(whole, 0)
	return whole, err
}

// mostValues is what [codec.Bounds] allows by default.
const mostValues = 10_000 * codec.ListsOfValues

// valueCounter counts no fewer values than any JSON in a body has, percent-encoded or not.
type valueCounter struct{ values int64 }

func (c *valueCounter) Write(p []byte) (int, error) {
	for _, mark := range ",[{%" {
		c.values += int64(bytes.Count(p, []byte{byte(mark)}))
	}
	return len(p), nil
}

// ReadJSON reads a body that is a JSON document.
func ReadJSON(ctx context.Context, body io.Reader, contentType string, bounds codec.Bounds) (any, error) {
	if err := requireJSON(MediaType(contentType)); err != nil {
		return nil, err
	}
	data, err := ReadAll(ctx, body)
	if err == nil {
		err = checkNotWide(data)
	}
	if err != nil {
		return nil, err
	}
	if err := bounds.Check(data); err != nil {
		return nil, refuse(http.StatusBadRequest, "%v", err)
	}
	document, err := codec.ParseJSON(data)
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "Entity-body was not a well-formed JSON document.\nbody: %v", err)
	}
	return document, nil
}

// ReadObject reads a body that is a JSON object.
func ReadObject(ctx context.Context, body io.Reader, contentType string, bounds codec.Bounds) (map[string]any, error) {
	document, err := ReadJSON(ctx, body, contentType, bounds)
	if err != nil {
		return nil, err
	}
	object, ok := document.(map[string]any)
	if !ok {
		return nil, refuse(http.StatusBadRequest, "Expected a JSON hash.")
	}
	return object, nil
}

// ReadForm reads a form of either kind, holding at most maxText bytes of its text.
// The caller must close the result.
func ReadForm(ctx context.Context, body io.Reader, contentType string, maxText int64) (Params, error) {
	switch MediaType(contentType) {
	case Form, "", "application/x-www-urlencoded": // the last is Launchpad's manual's spelling
		data, err := ReadAll(ctx, body)
		if err == nil {
			err = cmp.Or(checkNotWide(data), checkNotJSON(data))
		}
		if err != nil {
			return nil, err
		}
		return ParseParams(string(data))
	case Multipart:
		_, attributes, _ := mime.ParseMediaType(contentType) // with no boundary, the first read fails
		params, err := readParts(ctx, multipart.NewReader(body, attributes["boundary"]), maxText)
		if err != nil {
			params.Close()
			return nil, err
		}
		return params, nil
	default:
		return nil, refuse(http.StatusUnsupportedMediaType, "Expected a media type of %s, %s or %s.", Form, Multipart, JSON)
	}
}

// maxFiles bounds the temporary files that one request holds open.
const maxFiles = 32

// readParts returns what it has read even on failure, to be closed.
func readParts(ctx context.Context, parts *multipart.Reader, maxText int64) (params Params, err error) {
	for files, text := 0, int64(0); ; {
		part, err := parts.NextPart()
		switch {
		case err == io.EOF: //nolint:errorlint // a wrapped EOF is a form cut short
			return params.withOneSpelling(), nil
		case err != nil:
			return params, unreadable(err)
		case len(params) == maxParams:
			return params, errTooManyParams()
		case part.FileName() != "" && files == maxFiles:
			return params, refuse(http.StatusBadRequest, "The request has over %d files.", maxFiles)
		}
		param := Param{Name: part.FormName()}
		if part.FileName() != "" && !strings.HasPrefix(param.Name, "ws.") {
			files++
			param.File, err = NewSpool(load.SpoolDir(ctx), part, part.FileName(), part.Header.Get("Content-Type"))
		} else {
			param.Text, err = readText(ctx, part, maxText-text)
			if err == nil && text > load.Small && len(param.Text) < load.Small { // many small parts add up
				_, err = load.ShareOf(ctx).Take(ctx, int64(len(param.Text))*memoryPerByte, false)
			}
			text += int64(len(param.Name) + len(param.Text))
		}
		if errors.Is(err, errTextTooLong) {
			err = refuse(http.StatusRequestEntityTooLarge, "The form's text is over the limit of %d bytes; send a file as a part with a file name.", maxText)
		}
		if err != nil {
			return params, err
		}
		params = append(params, param)
	}
}

var errTextTooLong = errors.New("text too long")

func readText(ctx context.Context, r io.Reader, most int64) (string, error) {
	data, err := ReadAll(ctx, io.LimitReader(r, most+1))
	if err != nil {
		return "", err
	}
	if int64(len(data)) > most {
		return "", errTextTooLong
	}
	return string(data), nil
}

// Texts returns the parameters' text, reading any that came as a file.
func (p Params) Texts(ctx context.Context, maxText int64) ([]string, error) {
	texts := make([]string, len(p))
	for i, param := range p {
		texts[i] = param.Text
		if param.File != nil {
			var err error
			if texts[i], err = readText(ctx, io.NewSectionReader(param.File, 0, param.File.Size), maxText); errors.Is(err, errTextTooLong) {
				return nil, refuse(http.StatusBadRequest, "Must be text of at most %d bytes.", maxText)
			} else if err != nil {
				return nil, err
			}
			if err := checkNotWide([]byte(texts[i][:min(4, len(texts[i]))])); err != nil {
				return nil, err
			}
		}
		maxText -= int64(len(texts[i]))
	}
	return texts, nil
}
