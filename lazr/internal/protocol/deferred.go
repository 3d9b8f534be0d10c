package protocol

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/lazr/store"
)

// Deferred is a POST that is kept for a worker, less its credential. Its JSON is stored data.
type Deferred struct {
	BaseURL string      `json:"base_url"`
	Root    string      `json:"root"` // the endpoint's path
	Version string      `json:"version"`
	Limits  core.Limits `json:"limits"` // a worker that runs alone has no flags for these

	Path   string          `json:"path"`
	Query  string          `json:"query,omitempty"`
	Header http.Header     `json:"header,omitempty"`
	Object json.RawMessage `json:"object,omitempty"`
	Form   []deferredParam `json:"form,omitempty"`
	Meant  meant           `json:"meant,omitempty"`
}

// meant has the primary key of each entry that a job's call names, by its link, or "" for the receiver.
// It is nil for any other call.
type meant map[string]string

// hold notes where a link leads, and refuses if it has led to another entry.
func (m meant) hold(link string, to entries.Target) error {
	if m == nil || to.View == nil || to.View.Type.Table == nil {
		return nil
	}
	key := to.View.Type.Table.KeyText(to.Entry)
	if first, known := m[link]; known && first != key {
		return core.Conflict("The %s that was meant has moved or gone, and another has its address. Nothing was done to either.", to.View.Type.Noun())
	}
	m[link] = key
	return nil
}

// deferredParam has bytes, since a form's text need not be UTF-8.
type deferredParam struct {
	Name []byte     `json:"name"`
	Text []byte     `json:"text,omitempty"`
	File store.File `json:"file,omitempty"`
}

// Files lists the stored files that the request needs, each once.
func (d *Deferred) Files() (files []store.File) {
	for _, param := range d.Form {
		if param.File != "" && !slices.Contains(files, param.File) {
			files = append(files, param.File)
		}
	}
	return files
}

func (t *task) deferred(ctx context.Context, sent arguments, needs func(part string) bool) (d *Deferred, err error) {
	d = &Deferred{
		BaseURL: t.base, Root: t.path, Version: t.version.Name, Limits: t.server.Limits,
		Path: t.relative, Query: strings.TrimPrefix(string(t.query.Without().Append(nil)), "?"), Header: http.Header{}, Meant: t.in.meant,
	}
	for _, name := range []string{"If-Match", "If-None-Match", "If-Unmodified-Since", "Prefer"} {
		if values := t.header[name]; values != nil {
			d.Header[name] = values
		}
	}
	if sent.object != nil {
		if d.Object, err = json.Marshal(sent.object); err != nil {
			return nil, err
		}
	}
	for _, param := range sent.form.Without() {
		kept := deferredParam{Name: []byte(param.Name), Text: []byte(param.Text)}
		if name, _ := param.Split(); param.File != nil {
			if !needs(name) && !needs(param.Name) {
				continue
			}
			if kept.File, err = entries.StoreFile(ctx, uploadOf(param.File)); err != nil {
				return nil, err
			}
		}
		d.Form = append(d.Form, kept)
	}
	return d, nil
}

// Finish ends a job in one transaction, which calls answer. If the job has left other writes
// for that transaction, it calls authorize before them.
type Finish func(ctx context.Context, authorize func(context.Context) error, answer func(context.Context) (Reply, error)) error

// resumption is the part of a [Request] that was deferred.
type resumption struct {
	sent   arguments
	meant  meant
	finish Finish
}

// Resume takes the request through all its stages again, for the context's caller.
func (d *Deferred) Resume(ctx context.Context, finish Finish) error {
	caller := entries.CallerOf(ctx)
	ctx, end := front.Detach(ctx, d.BaseURL, d.Root+"/"+d.Path, d.Limits)
	defer end()
	server := front.ServerOf(ctx)
	at := slices.IndexFunc(server.Store.Versions, func(v *model.Version) bool { return v.Name == d.Version })
	if at < 0 {
		return core.NotFound("The version %s is no longer served.", d.Version)
	}
	sent, err := d.arguments(ctx)
	if err != nil {
		sent.form.Close()
		return err
	}
	defer sent.form.Close() // Answer may refuse before it takes them over
	_, err = NewEndpoint(server, server.Store.Versions[at], d.Root).Answer(ctx, Request{
		BaseURL: d.BaseURL, Method: http.MethodPost, Path: d.Path, Query: d.Query, Header: d.Header,
		Identify: func(int64) (core.Caller, error) { return caller, nil }, resumed: &resumption{sent, d.Meant, finish},
	})
	return err
}

// arguments spools the files again. The form must be closed, even after an error.
func (d *Deferred) arguments(ctx context.Context) (sent arguments, err error) {
	for _, kept := range d.Form {
		param := wire.Param{Name: string(kept.Name), Text: string(kept.Text)}
		if kept.File != "" {
			if param.File, err = respool(ctx, kept.File); err != nil {
				return sent, err
			}
		}
		sent.form = append(sent.form, param)
	}
	if d.Object != nil {
		sent.object, err = wire.ReadObject(ctx, bytes.NewReader(d.Object), wire.JSON, codec.BoundsOf(d.Limits))
	}
	return sent, err
}

func respool(ctx context.Context, file store.File) (*wire.Spool, error) {
	stored, err := entries.OpenFile(ctx, file)
	if err != nil {
		return nil, err
	}
	spool, err := wire.NewSpool(load.SpoolDir(ctx), stored, stored.Name, stored.MediaType)
	if refusal, ok := errors.AsType[*wire.Refusal](err); ok { // which is no client's fault
		return nil, cmp.Or(refusal.Unread, err)
	}
	return spool, err
}

// conclude makes a resumed task's reply, if need be in the job's last transaction.
func (t *task) conclude(ctx context.Context, finish Finish, inTransaction bool, answer func(context.Context) (Reply, error)) error {
	if inTransaction { // where it authorizes by itself
		return finish(ctx, func(context.Context) error { return nil }, answer)
	}
	made, err := answer(ctx)
	if err != nil {
		return err
	}
	authorize := func(ctx context.Context) error {
		now, err := t.findCall(ctx)
		if err == nil && now.On.View != nil && now.On.View.Type.Table != nil { // for the writes that the method left
			now.On.View.Type.Table.Overwrite(t.receiver, now.On.Entry)
		}
		return err
	}
	return finish(ctx, authorize, func(context.Context) (Reply, error) { return made, nil })
}
