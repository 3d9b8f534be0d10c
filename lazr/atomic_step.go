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

// references holds, by step name, the URL of the entry that the step made or changed.
type references map[string]string

// expand replaces a leading $NAME, and leaves any other address as it is.
func (r references) expand(address string) (string, error) {
	rest, isReference := strings.CutPrefix(address, "$")
	if !isReference {
		return address, nil
	}
	end := strings.IndexAny(rest+"/", "/?")
	if entry := r[rest[:end]]; entry != "" {
		return entry + rest[end:], nil
	}
	return "", faultf(`No earlier step named "%s" gave an entry.`, codec.Excerpt(rest[:end]))
}

// exchangeFor makes a step into a request of the same caller, and checks it as far as
// that needs no database.
func (x *exchange) exchangeFor(ctx context.Context, s *step) (*exchange, error) {
	method := strings.ToUpper(s.Method)
	if !slices.Contains([]string{http.MethodPost, http.MethodPatch, http.MethodPut, http.MethodDelete}, method) {
		return nil, Invalid("method", "Must be POST, PATCH, PUT or DELETE.")
	}
	address, err := x.references.expand(s.Path)
	if err != nil {
		return nil, Invalid("path", "%v", err)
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

// prepareStep does the slow work of a step before the transaction, unless the step needs
// an earlier one. Such a step may have no more files than a body may have text.
func (x *exchange) prepareStep(ctx context.Context, s *step) error {
	if !strings.HasPrefix(s.Path, "$") {
		inner, err := x.exchangeFor(ctx, s)
		if err == nil && inner.method == http.MethodPost {
			s.prepared, err = inner.prepareEarly(ctx, s)
		}
		if err != nil || s.prepared != nil {
			return err
		}
	}
	size := int64(0)
	for _, param := range s.files {
		size += param.File.Size
	}
	if limit := x.service.limits.Body; size > limit {
		return Errorf(http.StatusRequestEntityTooLarge, "This step would hold up other writers, so its files may have at most %d bytes. Send it alone.", limit)
	}
	return nil
}

// prepareEarly returns nil if there is nothing to prepare, or if the call is refused for now.
func (x *exchange) prepareEarly(ctx context.Context, s *step) (*preparedCall, error) {
	name, sent, err := x.stepCall(s)
	if err != nil || !slices.ContainsFunc(x.route.operations(), func(op *operationView) bool { return op.name == name && op.prepares && !op.outsideTransaction }) {
		return nil, err
	}
	prepared := preparedCall{sent: sent}
	if prepared.call, err = x.findCall(ctx, name); err == nil {
		prepared.in, err = x.boundArguments(ctx, prepared.call, sent)
	}
	if _, refused := errors.AsType[*Error](err); refused {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return &prepared, prepared.prepare(ctx, prepared.in)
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
	if err != nil {
		return answer, err
	}
	if answer.entry == "" {
		answer.entry = inner.written
	}
	for name, entry := range x.references {
		if answer.status == http.StatusMovedPermanently && entry == inner.written {
			x.references[name] = answer.entry
		}
	}
	if s.Name != "" {
		x.references[s.Name] = answer.entry
	}
	return answer, nil
}
