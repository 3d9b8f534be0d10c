package lazr

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

const faultReadOnly = "You tried to modify a read-only attribute."

// patch answers PATCH and PUT on an entry.
func (x *exchange) patch(ctx context.Context) (reply, error) {
	document, err := wire.ReadObject(x.r.Body, x.contentType, x.service.limits.bounds())
	if err != nil {
		return reply{}, err
	}
	return x.modify(ctx, x.shapedReply, func(ctx context.Context, t target, editing editable) error {
		return x.applyDocument(ctx, t, editing, document, x.method == http.MethodPut)
	}, slices.Collect(maps.Keys(document))...)
}

// writeField answers PATCH and PUT on a field, whose body is the bare value.
func (x *exchange) writeField(ctx context.Context) (reply, error) {
	value, err := wire.ReadJSON(x.r.Body, x.contentType, x.service.limits.bounds())
	if err != nil {
		return reply{}, err
	}
	f := x.route.field
	show := func(ctx context.Context, t target) (reply, error) { return x.fieldReply(ctx, t, f) }
	answer, err := x.modify(ctx, show, func(ctx context.Context, t target, editing editable) error {
		return x.applyDocument(ctx, t, editing, map[string]any{f.key: value}, false)
	}, f.key)
	if answer.location != "" {
		answer.location += "/" + f.key
	}
	return answer, err
}

// modify is the transaction of a write to the fields with some keys. It authorizes,
// checks If-Match against what show gives, applies, and shows the outcome.
func (x *exchange) modify(ctx context.Context, show func(context.Context, target) (reply, error),
	apply func(context.Context, target, editable) error, keys ...string,
) (answer reply, err error) {
	err = Transact(ctx, func(ctx context.Context) error {
		t, editing, err := x.editable(ctx, keys...)
		if err != nil {
			return err
		}
		if err := x.checkIfMatch(ctx, t, show); err != nil {
			return err
		}
		m := t.view.model
		if err := apply(ctx, t, editing); err != nil {
			return err
		}
		row, found, err := m.reread(ctx, t.Entry)
		if err != nil || !found {
			answer = nullReply()
			return err
		}
		if t = x.targetOf(ctx, m, row); x.hasMoved(m, row) {
			answer = x.locationReply(http.StatusMovedPermanently, t)
			return nil
		}
		answer, err = show(ctx, t)
		answer.status = statusContentReturned
		return err
	})
	return answer, err
}

// editable resolves the route's entry for a caller who means to write some keys.
func (x *exchange) editable(ctx context.Context, keys ...string) (target, editable, error) {
	t, err := x.route.resolve(ctx, false)
	if err != nil {
		return t, editable{}, err
	}
	x.subject, x.written = t, x.urlOf(t)
	var named []*field
	for _, key := range keys {
		if f := t.view.byKey[key]; f != nil {
			named = append(named, f.field)
		}
	}
	editing, err := t.view.model.requireEditor(ctx, t.Row, named)
	return t, editing, err
}

// applyDocument checks every key of a PATCH or PUT, then makes the changes. Any key
// may be sent back as it was shown.
func (x *exchange) applyDocument(ctx context.Context, t target, editing editable, document map[string]any, whole bool) error {
	current, err := x.shownFor(ctx, t, document, whole)
	if err != nil {
		return err
	}
	var changes fieldChanges
	var found faults
	// If only the read-only half has moved since the document was read, as when a
	// counter ticks, its old values there are no attempt to write.
	sentTag, _ := document["http_etag"].(string)
	tag, _ := current["http_etag"].(string)
	isDated := sentTag != tag && strings.Contains(sentTag, "-") && wire.MayWrite([]string{sentTag}, tag)
	for _, key := range slices.Sorted(maps.Keys(document)) {
		if f := t.view.byKey[key]; isDated && (key == "http_etag" || f != nil && !f.patchable()) {
			continue
		}
		change, err := x.changeFor(ctx, t, key, document, current)
		if err := found.note(codec.Excerpt(key), err); err != nil {
			return err
		}
		if change.field != nil {
			changes = append(changes, change)
		}
	}
	for _, f := range t.view.fields[t.view.writableFrom:] {
		_, byKey := document[f.key]
		_, byName := document[f.name]
		if whole && !byKey && !byName && current[f.key] != nil && current[f.key] != describe.Redacted {
			found.add(f.key, "You didn't specify a value for the attribute '"+f.key+"'.")
		}
	}
	return editing.edit(ctx, changes, found)
}

// shownFor returns as much of the entry's JSON as a document is compared with.
func (x *exchange) shownFor(ctx context.Context, t target, document map[string]any, whole bool) (map[string]any, error) {
	named := map[string]bool{"web_link": true}
	for key := range document {
		if f := t.view.byKey[key]; f != nil {
			named[f.key] = true
		}
	}
	var body []byte
	var err error
	if _, needsTag := document["http_etag"]; whole || needsTag {
		body, _, err = x.appendEntry(ctx, nil, t)
	} else {
		body, err = x.appendTrimmed(ctx, nil, t, named, nil)
	}
	if err != nil {
		return nil, err
	}
	parsed, err := codec.ParseJSON(body)
	shown, ok := parsed.(map[string]any)
	if !ok {
		return nil, errors.Join(errors.New("an entry's own JSON cannot be read"), err)
	}
	return shown, nil
}

// changeFor returns the change that one key asks for, which has no field if there is none.
func (x *exchange) changeFor(ctx context.Context, t target, key string, document, current map[string]any) (change fieldChange, err error) {
	f, sent := t.view.byKey[key], document[key]
	shown, exists := current[key]
	if f != nil {
		shown, exists = current[f.key], true
		if embedded, _ := sent.(map[string]any); f.kind == describe.Link && embedded["self_link"] != nil {
			sent = embedded["self_link"]
		}
		if link, both := document[f.key]; both && key != f.key {
			if reflect.DeepEqual(sent, shown) || reflect.DeepEqual(sent, link) {
				return change, nil // an expansion, sent back
			}
			return change, faultf("Send either this or %s, not both.", f.key)
		}
	}
	switch {
	case !exists:
		return change, faultf("You tried to modify a nonexistent attribute.")
	case reflect.DeepEqual(sent, shown):
		return change, nil
	case f == nil:
		return change, faultf(faultReadOnly)
	case f.kind == describe.Batch:
		return change, faultf("You tried to modify a collection attribute.")
	case f.kind == describe.File && f.writable:
		return change, faultf("To modify this field you need to send a PUT request to its URI (%s).", shown)
	case f.kind == describe.File:
		return change, faultf(faultReadOnly)
	}
	value, err := x.decodeField(ctx, f.field, sent)
	// A hidden value is never compared: the answer would tell if a guess was right.
	if err == nil && shown != describe.Redacted {
		old, err := f.valueIn(ctx, t.Entry)
		if err != nil || f.same(old, value) {
			return change, err
		}
	}
	switch {
	case !f.writable:
		return change, faultf(faultReadOnly)
	case err != nil:
		return change, err
	}
	return fieldChange{f.field, key, value}, nil
}

func (x *exchange) decodeField(ctx context.Context, f *field, sent any) (reflect.Value, error) {
	if f.kind == describe.Link {
		return x.decodeLink(ctx, f.target, sent)
	}
	value, err := f.codec.Decode(sent)
	return value, asFault(err)
}
