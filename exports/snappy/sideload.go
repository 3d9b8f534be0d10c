package snappy

import (
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strings"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/device"
)

// sideload takes a form with one file, or the file alone. The field and the header that
// allow an unsigned snap count by their presence, whatever their value.
func (x exchange) sideload() (err error) {
	body := http.MaxBytesReader(x.w, x.r.Body, lazr.LimitsOf(x.r.Context()).Upload)
	request := device.Request{Action: device.Sideload}
	if kind, parameters, _ := mime.ParseMediaType(x.r.Header.Get("Content-Type")); strings.HasPrefix(kind, "multipart/") {
		err = x.readForm(multipart.NewReader(body, parameters["boundary"]), &request)
	} else {
		_, request.AllowUnsigned = x.r.Header["X-Allow-Unsigned"]
		request.File, err = x.device.Spool(body)
	}
	if err == nil {
		return x.start(request)
	}
	if request.File != nil {
		_ = request.File.Close() // it was only written
	}
	return err
}

func (x exchange) readForm(form *multipart.Reader, request *device.Request) error {
	for {
		part, err := form.NextPart()
		switch ended := err == io.EOF; { //nolint:errorlint // a wrapped EOF is a form cut short
		case ended && request.File != nil:
			return nil
		case ended || err == nil && part.FileName() != "" && request.File != nil:
			return badRequest("The form must have exactly one file.")
		case err != nil:
			return reply.Unreadable(err)
		case part.FileName() == "":
			request.AllowUnsigned = request.AllowUnsigned || part.FormName() == "allow-unsigned"
		default:
			if request.File, err = x.device.Spool(part); err != nil {
				return err
			}
		}
	}
}
