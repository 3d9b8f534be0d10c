package protocol

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// decoder reads the values that a client sends, and finds the entries that they link to.
type decoder struct {
	*address
	scopes     []string                  // of the credential
	references map[string]entries.Target // within +atomic, the subjects of earlier steps by name
	meant      meant
}

// fault is what is wrong with a value, as against a failure to find out.
type fault struct{ error }

func faultf(format string, args ...any) error {
	return fault{core.Errorf(http.StatusBadRequest, format, args...)}
}

// asFault marks a codec's error, or passes on nil.
func asFault(err error) error {
	if err == nil {
		return nil
	}
	return fault{err}
}

// noteFault records a fault under a name, and returns any other error.
func noteFault(f *entries.Faults, name string, err error) error {
	if _, ok := errors.AsType[fault](err); ok {
		f.Add(name, err.Error())
		return nil
	}
	return err
}

// bind sets the caller and some of the parameters in a call's arguments.
func (d *decoder) bind(ctx context.Context, c entries.Call, params []model.ParamView, sent arguments, in reflect.Value) error {
	if err := c.BindCaller(ctx, in); err != nil {
		return err
	}
	var found entries.Faults
	for _, p := range params {
		if err := noteFault(&found, p.Name, d.bindParam(ctx, p, sent, in)); err != nil {
			return err
		}
	}
	return found.Err()
}

func (d *decoder) bindParam(ctx context.Context, p model.ParamView, sent arguments, in reflect.Value) error {
	raw, present, err := d.rawValue(ctx, p.Name, d.version.DescribeType(p.ValueType, false), sent)
	// Python callers pass None for an argument that they mean to leave out.
	nullable := p.Kind == describe.Link || p.Codec != nil && p.Codec.Type.Nullable
	switch {
	case err != nil:
		return err
	case raw == nil && p.Required:
		return faultf("Required input is missing.")
	case raw == nil && (!present || !nullable):
		return nil
	}
	value, err := d.decodeArgument(ctx, p.Param, raw)
	if err != nil {
		return err
	}
	in.FieldByIndex(p.Index).Set(value)
	if p.Sent != nil {
		in.FieldByIndex(p.Sent).SetBool(true)
	}
	return nil
}

// rawValue returns an argument as a JSON value, or as an upload.
func (at *address) rawValue(ctx context.Context, name string, t *describe.Type, sent arguments) (raw any, present bool, err error) {
	if raw, present = sent.object[name]; present {
		return raw, true, nil
	}
	var given wire.Params
	for _, param := range sent.form {
		if isFor(param, name, t) {
			given = append(given, param)
		}
	}
	if t.Kind != describe.File {
		return at.formValue(ctx, t, given)
	}
	// A browser sends an empty part with no file name for a file that was not chosen.
	switch given = slices.DeleteFunc(given, func(param wire.Param) bool { return param.File == nil && param.Text == "" }); {
	case len(given) == 0:
		return nil, false, nil
	case len(given) > 1:
		return nil, true, faultf("Expected a single file, got %d.", len(given))
	case given[0].File != nil:
		return uploadOf(given[0].File), true, nil
	default:
		return &model.Upload{SectionReader: io.NewSectionReader(strings.NewReader(given[0].Text), 0, int64(len(given[0].Text)))}, true, nil
	}
}

// isFor reports whether a parameter gives an argument or, with brackets, a member of it.
func isFor(param wire.Param, argument string, t *describe.Type) bool {
	name, keys := param.Split()
	return name == argument && (keys == "" || codec.HasMembers(t))
}

func (at *address) formValue(ctx context.Context, t *describe.Type, given wire.Params) (raw any, present bool, err error) {
	texts, err := given.Texts(ctx, at.server.Limits.Body)
	if _, isRefusal := errors.AsType[*wire.Refusal](err); isRefusal {
		err = asFault(err)
	}
	if err != nil {
		return nil, true, err
	}
	inputs := make([]codec.Input, len(given))
	for i, param := range given {
		_, keys := param.Split()
		inputs[i] = codec.Input{Keys: keys, Text: texts[i]}
	}
	raw, present, err = codec.FromInputs(t, inputs, codec.BoundsOf(at.server.Limits))
	return raw, present, asFault(err)
}

func (d *decoder) decodeArgument(ctx context.Context, p *model.Param, raw any) (reflect.Value, error) {
	switch {
	case p.Codec != nil:
		value, err := p.DecodeValue(raw)
		return value, asFault(err)
	case p.Kind == describe.Link:
		return d.decodeLink(ctx, p.Target, raw)
	case p.Kind == describe.List:
		return d.decodeLinks(ctx, p.ValueType, raw)
	}
	if _, isUpload := raw.(*model.Upload); !isUpload {
		return reflect.Value{}, faultf("Expected a file, sent as %s.", wire.Multipart)
	}
	return reflect.ValueOf(raw).Convert(p.GoType), nil
}

func (d *decoder) decodeLinks(ctx context.Context, t model.ValueType, raw any) (reflect.Value, error) {
	list := reflect.MakeSlice(t.GoType, 0, 0)
	links, ok := raw.([]any)
	if !ok || slices.Contains(links, nil) {
		return list, faultf("Expected a list of URLs.")
	}
	if len(links) > maxBatchSize { // each costs a query
		return list, faultf("Must have at most %d items.", maxBatchSize)
	}
	for _, link := range links {
		entry, err := d.decodeLink(ctx, t.Target, linkIn(link))
		if err != nil {
			return list, err
		}
		list = reflect.Append(list, entry)
	}
	return list, nil
}

// decodeLink returns the visible entry that a URL names, or a nil pointer for null.
func (d *decoder) decodeLink(ctx context.Context, of *model.EntryType, raw any) (reflect.Value, error) {
	none := reflect.Zero(of.Pointer())
	text, isText := raw.(string)
	if raw == nil {
		return none, nil
	}
	if !isText {
		return none, faultf("Should be the URL of a %s.", of.Noun())
	}
	text, err := d.dereference(ctx, text)
	if err != nil {
		return none, err
	}
	link, err := url.Parse(text)
	if err != nil || !link.IsAbs() && !strings.HasPrefix(text, "/") {
		return none, faultf(`"%s" is not a valid URI.`, codec.Excerpt(text))
	}
	missing := faultf(`No such object "%s".`, codec.Excerpt(text))
	r, routed := d.routeLink(ctx, link)
	switch {
	case !routed:
		return none, missing
	case !r.IsEntry() || r.Entry.Type != of:
		return none, faultf("Your value points to the wrong kind of object")
	}
	t, err := entries.Resolve(ctx, r, false)
	if entries.HasStatus(err, http.StatusNotFound) || entries.HasStatus(err, http.StatusBadRequest) {
		return none, missing
	} else if err != nil {
		return none, err
	}
	return t.Entry, d.meant.hold(text, t)
}

// routeLink takes a path from the root, or an absolute URL under any of the roots.
func (d *decoder) routeLink(ctx context.Context, link *url.URL) (model.Route, bool) {
	path := link.EscapedPath()
	switch {
	case link.RawQuery != "" || link.Fragment != "" || link.User != nil:
		return model.Route{}, false
	case link.Host == "" && !link.IsAbs():
		return d.version.Route(strings.TrimPrefix(path, "/"))
	}
	within, ours := strings.CutPrefix(wire.Origin(link.Scheme, link.Host)+path, d.base+"/")
	version, rest, _ := strings.Cut(strings.TrimPrefix(within, "api/"), "/")
	if at := slices.IndexFunc(entries.StoreOf(ctx).Versions, func(v *model.Version) bool { return v.Name == version }); ours && at >= 0 {
		return entries.StoreOf(ctx).Versions[at].Route(rest)
	}
	return model.Route{}, false
}

// decodeField reads a value of a field, or a member of a collection.
func (d *decoder) decodeField(ctx context.Context, f *model.Field, sent any) (reflect.Value, error) {
	if f.Target != nil {
		return d.decodeLink(ctx, f.Target, sent)
	}
	value, err := f.Codec.Decode(sent)
	return value, asFault(err)
}

// dereference replaces a leading $NAME with the URL that the named step's entry has now.
// It leaves any other address as it is.
func (d *decoder) dereference(ctx context.Context, address string) (string, error) {
	rest, isReference := strings.CutPrefix(address, "$")
	if !isReference {
		return address, nil
	}
	end := strings.IndexAny(rest+"/", "/?")
	name, t := codec.Excerpt(rest[:end]), d.references[rest[:end]]
	if t.View == nil {
		return "", faultf(`No earlier step named "%s" gave an entry.`, name)
	}
	row, found, err := entries.Reread(ctx, t.View.Type, t.Entry)
	if err != nil || !found {
		return "", cmp.Or(err, faultf(`The entry of the step "%s" has been deleted.`, name))
	}
	return d.urlOf(entries.Target{Row: row, View: t.View}) + rest[end:], nil
}
