package lazr

import (
	"cmp"
	"context"
	"net/http"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// getFile sends the bytes at once, not by a redirect, which a signed request could
// not follow. Clients take the name from the end of Content-Location.
func (x *exchange) getFile(ctx context.Context, t target, f *fieldView) (reply, error) {
	if err := f.requireReadable(ctx, t); err != nil {
		return reply{}, err
	}
	value, err := f.valueIn(ctx, t.Entry)
	if err != nil {
		return reply{}, err
	}
	file, err := OpenFile(ctx, File(value.String()))
	if err != nil {
		return reply{}, err
	}
	isWhole := x.r.Method == http.MethodGet && x.r.Header.Get("Range") == "" && !wire.IsCurrent(x.r.Header.Values("If-None-Match"), fileTag(file))
	if f.onDownload != nil && isWhole {
		x.noteDownload(ctx, t, f)
	}
	location := append(x.appendLink(nil, t.view.model, t.Entry), "/"+f.name+"/"...)
	return reply{file: file, location: string(urlpattern.AppendEscaped(location, cmp.Or(file.Name, f.name)))}, nil
}

func (x *exchange) noteDownload(ctx context.Context, t target, f *fieldView) {
	err := Transact(withCaller(ctx, Caller{}), func(ctx context.Context) error {
		_, err := f.onDownload.call(ctx, t.Entry.Interface(), nil)
		return err
	})
	if err != nil {
		x.service.log.ErrorContext(ctx, "recording a download failed", "path", x.r.URL.Path, "error", err)
	}
}

// writeFile answers PUT and DELETE on a hosted file. The bytes are stored first,
// and the transaction changes only the reference.
func (x *exchange) writeFile(ctx context.Context) (reply, error) {
	f := x.route.field
	var file File
	if x.method == http.MethodPut {
		if _, err := x.editableFile(ctx, f); err != nil {
			return reply{}, err
		}
		var err error
		if file, err = x.receiveFile(ctx, f); err != nil {
			return reply{}, err
		}
	}
	return nullReply(), Transact(ctx, func(ctx context.Context) error {
		editing, err := x.editableFile(ctx, f)
		if err != nil {
			return err
		}
		var found faults
		if file == "" && f.required {
			found.add(f.name, "This file can be replaced, but not removed.")
		}
		return editing.edit(ctx, fieldChanges{{f.field, f.name, reflect.ValueOf(file)}}, found)
	})
}

func (x *exchange) editableFile(ctx context.Context, f *fieldView) (editable, error) {
	_, t, err := x.editable(ctx, f.key)
	if err == nil {
		err = t.permit(ctx, fieldChanges{{field: f.field, name: f.name}})
	}
	ifMatch, ifNoneMatch := x.r.Header.Values("If-Match"), x.r.Header.Values("If-None-Match")
	if err != nil || ifMatch == nil && ifNoneMatch == nil {
		return t, err
	}
	value, err := f.valueIn(ctx, t.Entry)
	if err != nil {
		return t, err
	}
	current, err := OpenFile(ctx, File(value.String()))
	switch {
	case IsNotFound(err) && ifMatch == nil:
		return t, nil
	case IsNotFound(err), err == nil && wire.IsCurrent(ifNoneMatch, fileTag(current)):
		return t, errStale()
	case err != nil:
		return t, err
	}
	return t, x.requireCurrent(fileTag(current))
}

func (x *exchange) receiveFile(ctx context.Context, f *fieldView) (File, error) {
	upload, err := Spool(x.r.Body, wire.FileName(x.r.Header.Get("Content-Disposition")), x.contentType)
	if err != nil {
		return "", err
	}
	defer upload.Close()
	upload.Name = cmp.Or(upload.Name, f.name)
	if f.accepts != nil {
		if _, err := f.accepts.call(ctx, nil, upload); err != nil {
			return "", err
		}
	}
	return upload.Store(ctx)
}
