package protocol

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/lazr/store"
)

// fileContent is sent at once, not by a redirect, which a signed request could not
// follow. Clients take the name from the end of Content-Location.
type fileContent struct {
	on    entries.Target
	field *model.FieldView
	file  *store.FileReader
}

func (c fileContent) encode(_ context.Context, e *encoder) (Reply, error) {
	folder := append(e.appendLink(nil, c.on.View.Type, c.on.Entry), "/"+c.field.Name+"/"...)
	return Reply{file: c.file, Location: string(urlpattern.AppendEscaped(folder, cmp.Or(c.file.Name, c.field.Name)))}, nil
}

func openFileIn(ctx context.Context, f *model.FieldView, entry reflect.Value) (*store.FileReader, error) {
	value, err := f.ValueIn(ctx, entry)
	if err != nil {
		return nil, err
	}
	return entries.OpenFile(ctx, store.File(value.String()))
}

func (t *task) getFile(ctx context.Context, on entries.Target, f *model.FieldView) (result, error) {
	if err := entries.RequireReadable(ctx, f, on); err != nil {
		return result{}, err
	}
	file, err := openFileIn(ctx, f, on.Entry)
	if err != nil {
		return result{}, err
	}
	state := front.FileState(file)
	if !state.IsAsExpected(t.header) {
		return result{}, errStale()
	}
	isWhole := !t.isHead && state.Range(t.header) == "" && !state.IsHeld(t.header)
	if f.OnDownload != nil && isWhole {
		t.noteDownload(ctx, on, f.Field)
	}
	return result{shown: fileContent{on, f, file}}, nil
}

// prepareFile is for PUT and DELETE on a hosted file. The bytes are stored first,
// and the transaction changes only the reference.
func (t *task) prepareFile(ctx context.Context) (_ action, err error) {
	f := t.route.Field
	var file store.File
	if t.method == http.MethodPut {
		if _, _, err = t.editableFile(ctx, f); err == nil {
			file, err = t.receiveFile(ctx, f)
		}
	}
	return action{func(ctx context.Context) (result, error) {
		on, editing, err := t.editableFile(ctx, f)
		if err != nil {
			return result{}, err
		}
		var found entries.Faults
		if file == "" && f.Required {
			found.Add(f.Name, "This file can be replaced, but not removed.")
		}
		return result{subject: on}, editing.Edit(ctx, entries.FieldChanges{{Field: f.Field, Name: f.Name, Value: reflect.ValueOf(file)}}, found)
	}, true}, err
}

func (t *task) editableFile(ctx context.Context, f *model.FieldView) (entries.Target, entries.Editable, error) {
	on, editing, err := entries.ResolveToEdit(ctx, t.route, []string{f.Key})
	if err == nil {
		err = editing.Permit(ctx, entries.FieldChanges{{Field: f.Field, Name: f.Name}})
	}
	if err != nil || !t.hasConditions() && t.header["If-Unmodified-Since"] == nil {
		return on, editing, err
	}
	current, err := openFileIn(ctx, f, on.Entry)
	switch absent := entries.HasStatus(err, http.StatusNotFound); {
	case absent && t.header["If-Match"] == nil:
		err = nil
	case absent:
		err = errStale()
	case err == nil:
		err = t.checkState(front.FileState(current))
	}
	return on, editing, err
}

func (t *task) receiveFile(ctx context.Context, f *model.FieldView) (store.File, error) {
	spool, err := wire.NewSpool(load.SpoolDir(ctx), t.sent.content, wire.FileName(t.header.Get("Content-Disposition")), t.contentType)
	if err != nil {
		return "", err
	}
	defer spool.Close()
	received := uploadOf(spool)
	received.Name = cmp.Or(received.Name, f.Name)
	return entries.ReceiveFile(ctx, f.Field, received)
}

func uploadOf(spool *wire.Spool) *model.Upload {
	return &model.Upload{SectionReader: io.NewSectionReader(spool, 0, spool.Size), Name: spool.Name, MediaType: spool.MediaType}
}
