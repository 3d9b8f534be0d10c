package client

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime"
	"mime/multipart"
	"net/textproto"
	"net/url"
	"slices"
)

// Upload is the bytes of a binary argument or of a hosted file. They are
// streamed, and Content is not closed.
type Upload struct {
	Content   io.Reader
	Name      string // the file's name; optional
	MediaType string // application/octet-stream if empty
}

func (u Upload) check() error {
	if u.Content == nil {
		return errors.New("the upload has no Content")
	}
	if _, _, err := mime.ParseMediaType(u.mediaType()); err != nil {
		return fmt.Errorf("%q is not a media type: %w", u.MediaType, err)
	}
	return nil
}

func (u Upload) mediaType() string { return cmp.Or(u.MediaType, "application/octet-stream") }

// size returns how many bytes are left to read, or -1 if only reading them would tell.
func (u Upload) size() int64 {
	if buffer, ok := u.Content.(interface{ Len() int }); ok {
		return int64(buffer.Len())
	}
	seeker, ok := u.Content.(io.Seeker)
	if !ok {
		return -1
	}
	here, err := seeker.Seek(0, io.SeekCurrent)
	if err != nil {
		return -1
	}
	end, endErr := seeker.Seek(0, io.SeekEnd)
	if _, err := seeker.Seek(here, io.SeekStart); err != nil || endErr != nil || end <= here {
		return -1
	}
	return end - here
}

type namedUpload struct {
	param string
	Upload
}

// multipartContent strings the form's framing and the files together, so that
// no file is held in memory and the size is known if theirs are.
func multipartContent(form url.Values, files []namedUpload) content {
	var framing bytes.Buffer // writing to it cannot fail
	var parts []io.Reader
	var size int64
	add := func(part io.Reader, partSize int64) {
		parts = append(parts, part)
		if size < 0 || partSize < 0 {
			size = -1
		} else {
			size += partSize
		}
	}
	flush := func() {
		add(bytes.NewReader(bytes.Clone(framing.Bytes())), int64(framing.Len()))
		framing.Reset()
	}
	writer := multipart.NewWriter(&framing)
	for _, name := range slices.Sorted(maps.Keys(form)) {
		_ = writer.WriteField(name, form.Get(name))
	}
	for _, file := range files {
		mediaType, attributes, _ := mime.ParseMediaType(file.mediaType()) // checked by now
		_, _ = writer.CreatePart(textproto.MIMEHeader{
			"Content-Disposition": {mime.FormatMediaType("form-data", map[string]string{"name": file.param, "filename": cmp.Or(file.Name, file.param)})},
			"Content-Type":        {mime.FormatMediaType(mediaType, attributes)},
		})
		flush()
		add(file.Content, file.size())
	}
	_ = writer.Close()
	flush()
	return content{io.MultiReader(parts...), writer.FormDataContentType(), size}
}
