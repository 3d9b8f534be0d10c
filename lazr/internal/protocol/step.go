package protocol

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/panics"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// step is one write of a request to +atomic.
type step struct {
	Name        string            `json:"name,omitempty" jsonschema:"pattern=^[A-Za-z0-9_-]+$,maxLength=64"`
	Method      string            `json:"method"`
	Path        string            `json:"path"`
	IfMatch     string            `json:"if_match,omitempty"`
	IfNoneMatch string            `json:"if_none_match,omitempty"`
	ContentType string            `json:"content_type,omitempty"`
	Body        json.RawMessage   `json:"body,omitempty"`
	Files       map[string]string `json:"files,omitempty"` // the names of parts, by argument

	files wire.Params // those parts, named for their arguments
	// These are set if the step was prepared before the transaction.
	task   *task
	action action
}

// isReference reports whether the step's path starts from an earlier one's entry.
func (s *step) isReference() bool { return strings.HasPrefix(s.Path, "$") }

// takeFiles gives the step the parts that it names. None can serve twice.
func (s *step) takeFiles(unused map[string]*wire.Spool) error {
	for _, argument := range slices.Sorted(maps.Keys(s.Files)) {
		file := unused[s.Files[argument]]
		if file == nil {
			return core.Invalid("files", `The request has no file in a part named "%s", or it is used twice.`, codec.Excerpt(s.Files[argument]))
		}
		delete(unused, s.Files[argument])
		s.files = append(s.files, wire.Param{Name: argument, File: file})
	}
	return nil
}

// requestFor makes a step into a request of the same caller.
func (t *task) requestFor(ctx context.Context, s *step) (Request, error) {
	r := Request{
		BaseURL: t.base, Method: strings.ToUpper(s.Method), files: s.files, buffer: t.out.buffer,
		Header:   http.Header{"Content-Type": {cmp.Or(s.ContentType, wire.JSON)}, "Prefer": t.header["Prefer"]},
		Identify: func(int64) (core.Caller, error) { return t.caller, nil },
	}
	if !slices.Contains([]string{http.MethodPost, http.MethodPatch, http.MethodPut, http.MethodDelete}, r.Method) {
		return r, core.Invalid("method", "Must be POST, PATCH, PUT or DELETE.")
	}
	if !slices.Contains([]string{"", wire.JSON, wire.MergePatch}, s.ContentType) {
		return r, core.Invalid("content_type", "Must be %s or %s.", wire.JSON, wire.MergePatch)
	}
	path, err := t.in.dereference(ctx, s.Path)
	if err != nil {
		var found entries.Faults
		err = noteFault(&found, "path", err)
		return r, cmp.Or(err, found.Err())
	}
	path = strings.TrimPrefix(strings.TrimPrefix(path, t.root), "/")
	parsed, err := url.ParseRequestURI(t.path + "/" + path)
	if err != nil || strings.HasPrefix(path, "http://") || strings.HasPrefix(path, "https://") {
		return r, core.Invalid("path", "Must be a path from the root, a URL under %s, or start with $NAME.", t.root)
	}
	if err := codec.CheckStorable(parsed.Path); err != nil {
		return r, core.Invalid("path", "%v", err)
	}
	r.Path, r.Query = strings.TrimPrefix(parsed.EscapedPath(), t.path+"/"), parsed.RawQuery
	if len(s.Body) > 0 {
		r.Body = bytes.NewReader(s.Body)
	}
	if s.IfMatch != "" {
		r.Header.Set("If-Match", s.IfMatch)
	}
	if s.IfNoneMatch != "" {
		r.Header.Set("If-None-Match", s.IfNoneMatch)
	}
	return r, nil
}

// addressOf takes a step as far as its caller, which needs no database.
func (t *task) addressOf(ctx context.Context, s *step) (r Request, at *address, err error) {
	if r, err = t.requestFor(ctx, s); err == nil {
		at, err = t.readAddress(r)
	}
	switch {
	case err != nil:
		return r, nil, err
	case at.route.Atomic:
		return r, nil, core.Invalid("path", "A step cannot be +atomic.")
	}
	if _, err := at.readCaller(r); err != nil || at.method != http.MethodPut || !at.route.Is(describe.File) {
		return r, at, err
	}
	if len(s.files) != 1 {
		return r, nil, core.Invalid("files", `Name the one part to store, as in {"%s": "PART"}.`, at.route.Field.Name)
	}
	file := s.files[0].File
	r.Body, at.contentType = uploadOf(file), file.MediaType
	r.Header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": file.Name}))
	return r, at, nil
}

// stepTask reads the rest of a step. Its files are closed with the request's.
func (t *task) stepTask(ctx context.Context, r Request, at *address) (*task, error) {
	sent, err := at.readArguments(ctx, r)
	inner := newTask(r, at, t.caller, sent)
	inner.in.references = t.in.references
	return inner, err
}

// prepareStep prepares a step's call, if it has any such work. It cannot for a step that
// refers to an earlier one, or that gets a refusal, which an earlier one may yet lift.
func (t *task) prepareStep(ctx context.Context, s *step) (refusal, err error) {
	if s.isReference() {
		return nil, nil
	}
	r, at, err := t.addressOf(ctx, s)
	if err != nil || at.method != http.MethodPost {
		return nil, err
	}
	inner, err := t.stepTask(ctx, r, at)
	if err != nil || !slices.ContainsFunc(at.route.Operations(), func(op *model.OperationView) bool {
		return (op.Name == inner.sent.operation || inner.isPlainPost() && op == at.route.Posted()) && op.Prepares && !op.OutsideTransaction
	}) {
		return nil, err
	}
	c, in, err := inner.bindCall(ctx, false)
	if _, refused := errors.AsType[*core.Error](err); refused {
		return err, nil
	}
	if err == nil {
		s.task = inner
		s.action, err = inner.prepareBound(ctx, c, in)
	}
	return nil, err
}

// runStep answers a step within the transaction, and notes the entry that it gave.
func (t *task) runStep(ctx context.Context, s *step) (answer Reply, err error) {
	defer func() { // so that the step is named
		if failure := recover(); failure != nil {
			err = panics.AsError(failure)
		}
	}()
	inner, act := s.task, s.action
	if inner == nil {
		r, at, err := t.addressOf(ctx, s)
		if err == nil {
			inner, err = t.stepTask(ctx, r, at)
		}
		if err == nil {
			act, err = inner.prepare(ctx, false)
		}
		if err != nil {
			return answer, err
		}
	}
	outcome, err := act.run(ctx)
	if err != nil {
		return answer, err
	}
	if s.Name != "" {
		t.in.references[s.Name] = outcome.subject
	}
	return inner.reply(ctx, outcome)
}
