package lazr

import (
	"cmp"
	"context"
	"io"
	"mime"
	"net/http"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/lazr/store"
)

// File refers to bytes kept in the database; "" is no file. A tagged field of this
// type is a hosted file, read by GET at "self_link/name" and, if writable, replaced
// by PUT and cleared by DELETE. Its column must reference lazr_files(id).
type File = store.File

// Upload is the bytes of a binary argument or of a hosted file's PUT, spooled to
// disk. It can be read until the request ends.
type Upload struct {
	*io.SectionReader
	Name      string // with no folder; the client's word, as is MediaType
	MediaType string

	spool *wire.Spool
}

// NewUpload presents content as an upload, for calling a method directly.
func NewUpload(content io.ReaderAt, size int64, name, mediaType string) *Upload {
	return &Upload{SectionReader: io.NewSectionReader(content, 0, size), Name: name, MediaType: mediaType}
}

// Spool copies a client's stream to disk, for a handler that speaks another
// protocol. Close the result.
func Spool(content io.Reader, name, mediaType string) (*Upload, error) {
	spool, err := wire.NewSpool(content, name, mediaType)
	if err != nil {
		return nil, err
	}
	upload := uploadOf(spool)
	upload.spool = spool
	return upload, nil
}

func uploadOf(spool *wire.Spool) *Upload {
	return NewUpload(spool, spool.Size, spool.Name, spool.MediaType)
}

// Close frees what [Spool] took. Other uploads need no closing.
func (u *Upload) Close() error {
	if u.spool != nil {
		u.spool.Close()
	}
	return nil
}

// Store copies the whole upload into the database. Do it before the transaction, as
// in a [Preparer], so that a large one holds up nobody. A file that nothing comes
// to refer to is swept away later.
func (u *Upload) Store(ctx context.Context) (File, error) {
	if err := CallerOf(ctx).requireWrite(); err != nil {
		return "", err
	}
	return serviceOf(ctx).db.PutFile(ctx, u, u.Size(), u.Name, cmp.Or(u.MediaType, "application/octet-stream"))
}

// Accepts (on the [Field] of a hosted file) checks each upload before it is stored
// and outside the transaction. It may correct the name and the media type.
func Accepts(check func(context.Context, *Upload) error) Option {
	hook := procedure(func(_ None, ctx context.Context, upload *Upload) error { return check(ctx, upload) })
	return setting("Accepts", onField, func(d *declaration) { d.accepts = hook })
}

// OnDownload (on the [Field] of a hosted file) calls a method when a client starts
// to fetch the whole file. It runs in a transaction, with no caller. If it fails,
// that is logged and the download goes on.
func OnDownload[R any](hook func(R, context.Context) error) Option {
	return setting("OnDownload", onField, func(d *declaration) { d.onDownload = action(hook) })
}

// OpenFile opens a file for reading, or returns a [NotFound] error if there is none.
func OpenFile(ctx context.Context, file File) (*store.FileReader, error) {
	if file == "" {
		return nil, NotFound("There is no file here.")
	}
	return serviceOf(ctx).db.OpenFile(ctx, file)
}

// ServeFile answers a request with a file, in flat memory and with ranges and
// conditions. No browser will run it or show it as a page of ours. A Content-Type
// that is already set is kept.
func ServeFile(w http.ResponseWriter, r *http.Request, file *store.FileReader) {
	header := w.Header()
	if header.Get("Content-Type") == "" {
		header.Set("Content-Type", inertType(file.MediaType))
	}
	header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": file.Name}))
	header.Set("Content-Security-Policy", inertPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("ETag", fileTag(file))
	header.Set("Last-Modified", file.Stored.UTC().Format(http.TimeFormat))
	// Only the ETag decides: a field can go back to a file that was stored earlier.
	http.ServeContent(w, r, "", time.Time{}, file)
}

func fileTag(file *store.FileReader) string { return `"` + file.SHA256 + `"` }

const inertPolicy = "sandbox; default-src 'none'; frame-ancestors 'none'"

// inertType replaces the types that a page could load as a script or a worker.
func inertType(mediaType string) string {
	if strings.HasSuffix(wire.MediaType(mediaType), "script") || strings.Contains(mediaType, "javascript") {
		return "application/octet-stream"
	}
	return mediaType
}
