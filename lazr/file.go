package lazr

import (
	"context"
	"io"
	"net/http"

	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/lazr/store"
)

// File refers to bytes kept in the database; "" is no file. A tagged field of this
// type is a hosted file, read by GET at "self_link/name" and, if writable, replaced
// by PUT and cleared by DELETE. Its column must reference lazr_files(id).
//
//	Cover lazr.File `lazr:"cover,writable"`
//
// Whoever sees the entry may fetch the file, unless the [Field] has a [Visible] of its own. Equal
// bytes are stored once, and a file that nothing refers to any more is swept away.
type File = store.File

// Upload is the bytes of a binary argument or of a hosted file's PUT, spooled to
// disk. It can be read until the request ends.
type Upload struct {
	*io.SectionReader
	Name      string // with no folder; the client's word, as is MediaType
	MediaType string
}

// NewUpload presents content as an upload, for calling a method directly.
func NewUpload(content io.ReaderAt, size int64, name, mediaType string) *Upload {
	return &Upload{SectionReader: io.NewSectionReader(content, 0, size), Name: name, MediaType: mediaType}
}

// Spool is [SpoolIn] for the system's temporary folder.
func Spool(content io.Reader, name, mediaType string) (*Upload, error) {
	return SpoolIn("", content, name, mediaType)
}

// SpoolDir returns the [Config.SpoolDir] of the context's service.
func SpoolDir(ctx context.Context) string { return front.ServerOf(ctx).Budget.SpoolDir }

// SpoolIn copies a client's stream to a folder, usually [SpoolDir], for a handler that speaks another
// protocol. Close the result. Return any error as it is: a failure to read is the client's
// fault, and one to write is the server's.
func SpoolIn(dir string, content io.Reader, name, mediaType string) (*Upload, error) {
	spool, err := wire.NewSpool(dir, content, name, mediaType)
	if err != nil {
		return nil, err
	}
	return NewUpload(ownSpool{spool}, spool.Size, spool.Name, spool.MediaType), nil
}

// ownSpool is the content of an upload that has to close it.
type ownSpool struct{ *wire.Spool }

// Close frees what [Spool] took. Other uploads need no closing.
func (u *Upload) Close() error {
	if u.SectionReader != nil {
		content, _, _ := u.Outer()
		if spool, isOwn := content.(ownSpool); isOwn {
			spool.Close()
		}
	}
	return nil
}

// Store copies the whole upload into the database. Do it before the transaction, as
// in a [Preparer], so that a large one holds up nobody. A file that nothing comes
// to refer to is swept away later.
func (u *Upload) Store(ctx context.Context) (File, error) {
	return entries.StoreFile(ctx, (*model.Upload)(u))
}

// Accepts (on the [Field] of a hosted file) checks each upload before it is stored
// and outside the transaction. It may correct the name and the media type.
//
//	lazr.Field("cover", lazr.Accepts(func(ctx context.Context, u *lazr.Upload) error {
//		if u.Size() > 1<<20 {
//			return lazr.Invalid("cover", "Must be at most 1 MiB.")
//		}
//		return nil
//	}))
func Accepts(check func(context.Context, *Upload) error) Option {
	hook := model.Procedure(func(_ None, ctx context.Context, content *model.Upload) error { return check(ctx, (*Upload)(content)) })
	return setting("Accepts", compile.OnField, func(d *compile.Declaration) { d.Accepts = hook })
}

// OnDownload (on the [Field] of a hosted file) calls a method each time that a client starts
// to fetch the whole file. The download does not wait: calls are gathered as by a [Tally], and run
// in a transaction, with no caller. A failure is logged. A Strict service saves what the method
// changes in its entry; any other must call [Update].
func OnDownload[R any](hook func(R, context.Context) error) Option {
	return setting("OnDownload", compile.OnField, func(d *compile.Declaration) { d.OnDownload = model.BareProcedure(hook) })
}

// OpenFile opens a file for reading, or returns a [NotFound] error if there is none.
func OpenFile(ctx context.Context, file File) (*store.FileReader, error) {
	return entries.OpenFile(ctx, file)
}

// ServeFile answers a request with a file, in flat memory and with ranges and
// conditions. No browser will run it or show it as a page of ours. A Content-Type
// that is already set is kept.
func ServeFile(w http.ResponseWriter, r *http.Request, file *store.FileReader) {
	front.ServeFile(w, r, file)
}
