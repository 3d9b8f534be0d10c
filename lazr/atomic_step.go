package lazr

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// step is one write of a request to +atomic.
type step struct {
	Name    string            `json:"name,omitempty" jsonschema:"pattern=^[A-Za-z0-9_-]+$,maxLength=64"`
	Method  string            `json:"method"`
	Path    string            `json:"path"`
	IfMatch string            `json:"if_match,omitempty"`
	Body    json.RawMessage   `json:"body,omitempty"`
	Files   map[string]string `json:"files,omitempty"` // the names of parts, by argument

	files    wire.Params   // those parts, named for their arguments
	prepared *preparedCall // if that was done before the transaction
}

// takeFiles gives the step the parts that it names. None can serve twice.
func (s *step) takeFiles(unused map[string]*wire.Spool) error {
	for _, argument := range slices.Sorted(maps.Keys(s.Files)) {
		file := unused[s.Files[argument]]
		if file == nil {
			return Invalid("files", `The request has no file in a part named "%s", or it is used twice.`, codec.Excerpt(s.Files[argument]))
		}
		delete(unused, s.Files[argument])
		s.files = append(s.files, wire.Param{Name: argument, File: file})
	}
	return nil
}

// dereference replaces a leading $NAME with the URL that the named step's entry has now.
// It leaves any other address as it is.
func (x *exchange) dereference(ctx context.Context, address string) (string, error) {
	rest, isReference := strings.CutPrefix(address, "$")
	if !isReference {
		return address, nil
	}
	end := strings.IndexAny(rest+"/", "/?")
	name, t := codec.Excerpt(rest[:end]), x.references[rest[:end]]
	if t.view == nil {
		return "", faultf(`No earlier step named "%s" gave an entry.`, name)
	}
	row, found, err := t.view.model.reread(ctx, t.Entry)
	if err != nil || !found {
		return "", cmp.Or(err, faultf(`The entry of the step "%s" has been deleted.`, name))
	}
	return x.urlOf(target{row, t.view}) + rest[end:], nil
}

// exchangeFor makes a step into a request of the same caller, and checks it as far as
// that needs no database.
func (x *exchange) exchangeFor(ctx context.Context, s *step) (*exchange, error) {
	method := strings.ToUpper(s.Method)
	if !slices.Contains([]string{http.MethodPost, http.MethodPatch, http.MethodPut, http.MethodDelete}, method) {
		return nil, Invalid("method", "Must be POST, PATCH, PUT or DELETE.")
	}
	address, err := x.dereference(ctx, s.Path)
	if err != nil {
		var found faults
		err = found.note("path", err)
		return nil, cmp.Or(err, found.err())
	}
	address = strings.TrimPrefix(strings.TrimPrefix(address, x.root), "/")
	parsed, err := url.ParseRequestURI(x.path + "/" + address)
	if err != nil || strings.HasPrefix(address, "http://") || strings.HasPrefix(address, "https://") {
		return nil, Invalid("path", "Must be a path from the root, a URL under %s, or start with $NAME.", x.root)
	}
	r := &http.Request{Method: method, URL: parsed, Header: http.Header{"Content-Type": {wire.JSON}}, Body: io.NopCloser(bytes.NewReader(s.Body)), ContentLength: int64(len(s.Body))}
	if s.IfMatch != "" {
		r.Header.Set("If-Match", s.IfMatch)
	}
	inner := &exchange{
		endpoint: x.endpoint, r: r.WithContext(ctx), header: http.Header{}, served: new(Served),
		root: x.root, caller: x.caller, buffer: x.buffer, references: x.references,
	}
	if err := inner.parse(); err != nil {
		return nil, err
	}
	if inner.route.atomic {
		return nil, Invalid("path", "A step cannot be +atomic.")
	}
	return inner, cmp.Or(inner.checkMethod(), inner.attachFile(s))
}

// attachFile makes a step's file the body of a hosted file's PUT.
func (x *exchange) attachFile(s *step) error {
	if x.method != http.MethodPut || !x.route.is(describe.File) {
		return nil
	}
	if len(s.files) != 1 {
		return Invalid("files", `Name the one part to store, as in {"%s": "PART"}.`, x.route.field.name)
	}
	file := s.files[0].File
	x.r.Body, x.contentType = io.NopCloser(uploadOf(file)), file.MediaType
	x.r.Header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": file.Name}))
	return nil
}

// stepCall returns the operation that a POST step names, and its arguments.
func (x *exchange) stepCall(s *step) (name string, sent arguments, err error) {
	if sent, err = x.readArguments(); err != nil {
		return "", sent, err
	}
	name, err = x.operationName(sent.complete(slices.Concat(x.query, s.files)))
	return name, sent, err
}

// prepareStep prepares a step's call, if it has any such work. It cannot for a step that
// refers to an earlier one, or that gets a refusal, which an earlier one may yet lift.
func (x *exchange) prepareStep(ctx context.Context, s *step) (refusal, err error) {
	if strings.HasPrefix(s.Path, "$") {
		return nil, nil
	}
	inner, err := x.exchangeFor(ctx, s)
	if err != nil || inner.method != http.MethodPost {
		return nil, err
	}
	name, sent, err := inner.stepCall(s)
	if err != nil || !slices.ContainsFunc(inner.route.operations(), func(op *operationView) bool { return op.name == name && op.prepares && !op.outsideTransaction }) {
		return nil, err
	}
	prepared := preparedCall{sent: sent}
	if prepared.call, err = inner.findCall(ctx, name); err == nil {
		prepared.in, err = inner.boundArguments(ctx, prepared.call, sent)
	}
	if _, refused := errors.AsType[*Error](err); refused {
		return err, nil
	}
	if err != nil {
		return nil, err
	}
	s.prepared = &prepared
	return nil, prepared.prepare(ctx, prepared.in)
}

// runStep answers a step within the transaction, and notes the entry that it gave.
func (x *exchange) runStep(ctx context.Context, s *step) (answer reply, err error) {
	defer func() { // so that the step is named
		if failure := recover(); failure != nil {
			err = panicError(failure)
		}
	}()
	inner, err := x.exchangeFor(ctx, s)
	switch {
	case err != nil:
	case s.prepared != nil:
		answer, err = inner.runPrepared(ctx, *s.prepared)
	case inner.method == http.MethodPost:
		var name string
		var sent arguments
		if name, sent, err = inner.stepCall(s); err == nil {
			answer, err = inner.write(ctx, name, sent)
		}
	default:
		answer, err = inner.dispatch(ctx)
	}
	if err == nil && s.Name != "" {
		x.references[s.Name] = inner.subject
	}
	return answer, err
}
