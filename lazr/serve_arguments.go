package lazr

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// arguments are what a client sent to an operation. Those that it does not
// declare are passed over.
type arguments struct {
	form   wire.Params
	object map[string]any // a JSON body
}

// complete lets a POST's query supply what its body lacks, and returns the form. What
// the body has wins, however either spells it.
func (a *arguments) complete(query wire.Params) wire.Params {
	for _, key := range []string{"ws.op", "ws_op"} {
		if name, ok := a.object[key].(string); ok && a.form == nil {
			a.form = a.form.With("ws_op", name)
		}
	}
	inBody := map[string]bool{}
	for _, param := range a.form {
		inBody[param.Name] = true
	}
	a.form = slices.Concat(a.form, slices.DeleteFunc(slices.Clone(query), func(param wire.Param) bool { return inBody[param.Name] }))
	return a.form
}

// fault is what is wrong with a value, as against a failure to find out.
type fault struct{ error }

func faultf(format string, args ...any) error {
	return fault{Errorf(http.StatusBadRequest, format, args...)}
}

// asFault marks a codec's error, or passes on nil.
func asFault(err error) error {
	if err == nil {
		return nil
	}
	return fault{err}
}

// note records a fault under a name, and returns any other error.
func (f *faults) note(name string, err error) error {
	if _, ok := errors.AsType[fault](err); ok {
		f.add(name, err.Error())
		return nil
	}
	return err
}

// preparedArguments builds and checks an operation's arguments, and lets them prepare.
func (x *exchange) preparedArguments(ctx context.Context, c call, sent arguments) (reflect.Value, error) {
	in, err := x.boundArguments(ctx, c, sent)
	if err != nil {
		return in, err
	}
	return in, c.prepare(ctx, in)
}

func (c call) prepare(ctx context.Context, in reflect.Value) error {
	if !c.prepares {
		return nil
	}
	return in.Addr().Interface().(Preparer).Prepare(ctx)
}

func (x *exchange) boundArguments(ctx context.Context, c call, sent arguments) (reflect.Value, error) {
	in := reflect.New(c.method.in).Elem()
	for _, p := range c.operation.params { // in any version: one that lacks it still has its default
		if p.fallback != nil {
			value, _ := p.decodeValue(p.fallback) // checked when it was compiled
			in.FieldByIndex(p.index).Set(value)
		}
	}
	for _, fixed := range c.fixed {
		in.FieldByName(fixed.goField).Set(fixed.value)
	}
	return in, x.bind(ctx, c, c.params, sent, in)
}

// bindEntries sets again the arguments that were read from the database.
func (x *exchange) bindEntries(ctx context.Context, c call, sent arguments, in reflect.Value) error {
	links := slices.DeleteFunc(slices.Clone(c.params), func(p paramView) bool { return p.target == nil })
	return x.bind(ctx, c, links, sent, in)
}

func (x *exchange) bind(ctx context.Context, c call, params []paramView, sent arguments, in reflect.Value) error {
	for _, argument := range c.callers {
		if err := argument.bind(ctx, in); err != nil {
			return err
		}
	}
	var found faults
	for _, p := range params {
		if err := found.note(p.name, x.bindParam(ctx, p, sent, in)); err != nil {
			return err
		}
	}
	return found.err()
}

func (a callerArgument) bind(ctx context.Context, in reflect.Value) error {
	caller := CallerOf(ctx)
	switch {
	case !caller.SignedIn() && a.required:
		return errSignIn()
	case a.find == nil:
		in.FieldByIndex(a.index).Set(reflect.ValueOf(caller))
	case caller.SignedIn():
		entry, err := a.find.call(ctx, nil, nil)
		if err != nil {
			return err
		}
		in.FieldByIndex(a.index).Set(reflect.ValueOf(entry))
	}
	return nil
}

func (x *exchange) bindParam(ctx context.Context, p paramView, sent arguments, in reflect.Value) error {
	raw, present, err := x.rawValue(p.name, x.view.describeType(p.valueType, false), sent)
	// Python callers pass None for an argument that they mean to leave out.
	nullable := p.kind == describe.Link || p.codec != nil && p.codec.Type.Nullable
	switch {
	case err != nil:
		return asFault(err)
	case raw == nil && p.required:
		return faultf("Required input is missing.")
	case raw == nil && (!present || !nullable):
		return nil
	}
	value, err := x.decodeArgument(ctx, p.param, raw)
	if err != nil {
		return err
	}
	in.FieldByIndex(p.index).Set(value)
	if p.sent != nil {
		in.FieldByIndex(p.sent).SetBool(true)
	}
	return nil
}

// rawValue returns an argument as a JSON value, or as an upload.
func (x *exchange) rawValue(name string, t *describe.Type, sent arguments) (raw any, present bool, err error) {
	if raw, present = sent.object[name]; present {
		return raw, true, nil
	}
	given := sent.form.Named(name)
	switch {
	case len(given) == 0:
		return nil, false, nil
	case t.Kind != describe.File:
		texts, err := given.Texts(x.service.limits.Body)
		if err == nil {
			raw, err = codec.FromForm(t, texts, x.service.limits.bounds())
		}
		return raw, true, err
	case len(given) > 1:
		return nil, true, faultf("Expected a single file, got %d.", len(given))
	case given[0].File != nil:
		return uploadOf(given[0].File), true, nil
	default:
		return NewUpload(strings.NewReader(given[0].Text), int64(len(given[0].Text)), "", ""), true, nil
	}
}

func (x *exchange) decodeArgument(ctx context.Context, p *param, raw any) (reflect.Value, error) {
	switch {
	case p.codec != nil:
		value, err := p.decodeValue(raw)
		return value, asFault(err)
	case p.kind == describe.Link:
		return x.decodeLink(ctx, p.target, raw)
	case p.kind == describe.List:
		return x.decodeLinks(ctx, p.valueType, raw)
	}
	if _, isUpload := raw.(*Upload); !isUpload {
		return reflect.Value{}, faultf("Expected a file, sent as %s.", wire.Multipart)
	}
	return reflect.ValueOf(raw), nil
}

func (t valueType) decodeValue(raw any) (reflect.Value, error) {
	value, err := t.codec.Decode(raw)
	if err != nil {
		return value, err
	}
	return value, t.codec.Check(value)
}

func (x *exchange) decodeLinks(ctx context.Context, t valueType, raw any) (reflect.Value, error) {
	list := reflect.MakeSlice(t.goType, 0, 0)
	links, ok := raw.([]any)
	if !ok || slices.Contains(links, nil) {
		return list, faultf("Expected a list of URLs.")
	}
	if len(links) > maxBatchSize { // each costs a query
		return list, faultf("Must have at most %d items.", maxBatchSize)
	}
	for _, link := range links {
		entry, err := x.decodeLink(ctx, t.target, link)
		if err != nil {
			return list, err
		}
		list = reflect.Append(list, entry)
	}
	return list, nil
}

// decodeLink returns the visible entry that a URL names, or a nil pointer for null.
func (x *exchange) decodeLink(ctx context.Context, of *model, raw any) (reflect.Value, error) {
	none := reflect.Zero(of.pointer())
	text, isText := raw.(string)
	if raw == nil {
		return none, nil
	}
	if !isText {
		return none, faultf("Should be the URL of a %s.", of.noun())
	}
	text, err := x.dereference(ctx, text)
	if err != nil {
		return none, err
	}
	link, err := url.Parse(text)
	if err != nil || !link.IsAbs() && !strings.HasPrefix(text, "/") {
		return none, faultf(`"%s" is not a valid URI.`, codec.Excerpt(text))
	}
	missing := faultf(`No such object "%s".`, codec.Excerpt(text))
	r, routed := x.routeLink(ctx, link)
	switch {
	case !routed:
		return none, missing
	case !r.isEntry() || r.entry.model != of:
		return none, faultf("Your value points to the wrong kind of object")
	}
	t, err := r.resolve(ctx, false)
	if IsNotFound(err) || hasStatus(err, http.StatusBadRequest) {
		return none, missing
	}
	return t.Entry, err
}

// routeLink takes a path from the root, or an absolute URL under any of the roots.
func (x *exchange) routeLink(ctx context.Context, link *url.URL) (route, bool) {
	path := link.EscapedPath()
	switch {
	case link.RawQuery != "" || link.Fragment != "" || link.User != nil:
		return route{}, false
	case link.Host == "" && !link.IsAbs():
		return x.view.route(strings.TrimPrefix(path, "/"))
	}
	within, ours := strings.CutPrefix(wire.Origin(link.Scheme, link.Host)+path, BaseURL(ctx)+"/")
	version, rest, _ := strings.Cut(strings.TrimPrefix(within, "api/"), "/")
	if at := slices.IndexFunc(x.service.views, func(v *view) bool { return v.name == version }); ours && at >= 0 {
		return x.service.views[at].route(rest)
	}
	return route{}, false
}
