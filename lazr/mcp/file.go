package mcp

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"io"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/invopop/jsonschema"
	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/protocol"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// pictures are the types of image that models can see.
var pictures = []string{"image/png", "image/jpeg", "image/gif", "image/webp"}

// download gives a hosted file. Its size is asked first, so that one that is refused counts as no download.
func (r *request) download(ctx context.Context) (*sdk.CallToolResult, error) {
	head := *r
	head.method = http.MethodHead
	reply, err := head.sendForFile(ctx)
	if err == nil {
		err = awaitRoom(ctx, reply.File().Size)
	}
	if err == nil {
		reply, err = r.sendForFile(ctx)
	}
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(reply.File())
	return &sdk.CallToolResult{Content: []sdk.Content{asContent(reply.Location, wire.MediaType(reply.File().MediaType), content)}}, err
}

func (r *request) sendForFile(ctx context.Context) (protocol.Reply, error) {
	reply, err := r.send(ctx)
	if err == nil && reply.File().Size > mostAnswer {
		err = core.Errorf(http.StatusRequestEntityTooLarge, "The file has %d bytes, and a tool sends at most %d. Give the user its URL: %s", reply.File().Size, mostAnswer, reply.Location)
	}
	return reply, err
}

func asContent(link, mediaType string, content []byte) sdk.Content {
	switch {
	case slices.Contains(pictures, mediaType):
		return &sdk.ImageContent{MIMEType: mediaType, Data: content}
	case utf8.Valid(content) && !bytes.Contains(content, []byte{0}):
		return &sdk.TextContent{Text: string(content)}
	}
	return &sdk.EmbeddedResource{Resource: &sdk.ResourceContents{URI: link, MIMEType: mediaType, Blob: content}}
}

// sentFile is a file as an operation's argument.
type sentFile struct {
	Name      string  `json:"name" jsonschema:"description=Such as notes.txt."`
	MediaType string  `json:"media_type,omitempty" jsonschema:"description=Such as text/plain."`
	Text      *string `json:"text,omitempty" jsonschema:"description=The content if it is text."`
	Base64    *string `json:"base64,omitempty" jsonschema:"description=Or else the content in base64."`
}

func fileSchema() *jsonschema.Schema {
	schema := (&jsonschema.Reflector{Anonymous: true, DoNotReference: true}).Reflect(sentFile{})
	schema.Version = ""
	return schema
}

// upload is a file that a request sends.
type upload struct {
	argument, name, mediaType string
	content                   []byte
}

func takeFile(argument string) func(*request, json.RawMessage) error {
	const expected = `a file, as {"name": "notes.txt", "text": "..."} or with "base64" in place of "text"`
	return decoded(expected, func(r *request, sent sentFile) (err error) {
		file := upload{argument: argument, name: sent.Name, mediaType: cmp.Or(sent.MediaType, "application/octet-stream")}
		switch {
		case sent.Name == "" || (sent.Text == nil) == (sent.Base64 == nil):
			return reason("Expected " + expected + ".")
		case strings.ContainsFunc(sent.Name+sent.MediaType, unicode.IsControl):
			return reason("Its name and media_type cannot have control characters.")
		case sent.Text != nil:
			file.content, file.mediaType = []byte(*sent.Text), cmp.Or(sent.MediaType, "text/plain; charset=utf-8")
		default:
			if file.content, err = base64.StdEncoding.DecodeString(*sent.Base64); err != nil {
				return reason("Its base64 is not valid.")
			}
		}
		r.files = append(r.files, file)
		return nil
	})
}

// asMultipart sends each value as its JSON, which a form takes as it does plain text.
func asMultipart(values map[string]json.RawMessage, files []upload) (contentType string, _ []byte, _ error) {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for name, value := range values {
		if err := form.WriteField(name, string(value)); err != nil {
			return "", nil, err
		}
	}
	for _, file := range files {
		part, err := form.CreatePart(textproto.MIMEHeader{
			"Content-Disposition": {multipart.FileContentDisposition(file.argument, file.name)}, "Content-Type": {file.mediaType},
		})
		if err == nil {
			_, err = part.Write(file.content)
		}
		if err != nil {
			return "", nil, err
		}
	}
	err := form.Close()
	return form.FormDataContentType(), body.Bytes(), err
}
