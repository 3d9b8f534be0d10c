package protocol

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// patch answers PATCH and PUT on an entry or on one field.
func (t *task) patch(ctx context.Context) (result, error) {
	on, editing, err := entries.ResolveToEdit(ctx, t.route, slices.Collect(maps.Keys(t.sent.object)))
	if err != nil {
		return result{}, err
	}
	if t.hasConditions() {
		current, err := t.patched(ctx, on)
		if err := cmp.Or(err, t.checkConditions(ctx, current)); err != nil {
			return result{}, err
		}
	}
	oldURL, f := t.urlOf(on), t.route.Field
	changes, faults, err := t.changesIn(ctx, on, t.sent.object, t.method == http.MethodPut && f == nil)
	if err != nil {
		return result{}, err
	}
	row, found, err := editing.EditAndReread(ctx, changes, faults)
	if err != nil || !found {
		return result{subject: on}, err
	}
	now := t.targetOf(ctx, on.View.Type, row)
	if newURL := t.urlOf(now); newURL != oldURL {
		if f != nil {
			newURL += "/" + f.Key
		}
		return result{status: http.StatusMovedPermanently, shown: location(newURL), subject: on}, nil
	}
	shown, err := t.patched(ctx, now)
	return result{status: statusContentReturned, shown: shown, subject: on, lastRead: now}, err
}

// patched returns what a GET of the same URL would show.
func (t *task) patched(ctx context.Context, on entries.Target) (content, error) {
	if t.route.Is(describe.Batch) {
		listed, err := t.getScoped(ctx, on, t.route.Field)
		return listed.shown, err
	}
	if t.route.Field != nil {
		return fieldContent{on: on, field: t.route.Field}, nil
	}
	s, err := t.requestedShape(on.View.Type)
	return entryContent{on: on, shape: s}, err
}

// changesIn checks every key of a PATCH or PUT. Any may be sent back as it was shown.
func (t *task) changesIn(ctx context.Context, on entries.Target, document map[string]any, whole bool) (changes entries.FieldChanges, found entries.Faults, _ error) {
	current, err := t.shownFor(ctx, on, document, whole)
	if err != nil {
		return nil, nil, err
	}
	// If only the read-only half has moved since the document was read, as when a
	// counter ticks, its old values there are no attempt to write.
	sentTag, _ := document["http_etag"].(string)
	tag, _ := current["http_etag"].(string)
	isDated := sentTag != tag && strings.Contains(sentTag, "-") && wire.MayWrite([]string{sentTag}, tag)
	for _, key := range slices.Sorted(maps.Keys(document)) {
		if f := on.View.ByKey[key]; isDated && (key == "http_etag" || f != nil && !f.Patchable()) {
			continue
		}
		change, err := t.changeFor(ctx, on, key, document, current)
		if err := noteFault(&found, codec.Excerpt(key), err); err != nil {
			return nil, nil, err
		}
		if err == nil && change.Field != nil {
			changes = append(changes, change)
		}
	}
	for _, f := range on.View.Fields[on.View.WritableFrom:] {
		_, byKey := document[f.Key]
		_, byName := document[f.Name]
		if whole && f.Kind != describe.Batch && !byKey && !byName && current[f.Key] != nil && current[f.Key] != describe.Redacted {
			found.Add(f.Key, "You didn't specify a value for the attribute '"+f.Key+"'.")
		}
	}
	return changes, found, nil
}

// shownFor returns as much of the entry's JSON as a document is compared with.
func (t *task) shownFor(ctx context.Context, on entries.Target, document map[string]any, whole bool) (map[string]any, error) {
	named := map[string]bool{"web_link": true}
	for key := range document {
		if f := on.View.ByKey[key]; f != nil {
			named[f.Key] = true
		}
	}
	var body []byte
	var err error
	if _, needsTag := document["http_etag"]; whole || needsTag {
		body, _, err = t.out.appendEntry(ctx, nil, on)
	} else {
		body, err = t.out.appendTrimmed(ctx, nil, on, named, nil)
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
func (t *task) changeFor(ctx context.Context, on entries.Target, key string, document, current map[string]any) (change entries.FieldChange, err error) {
	f, sent := on.View.ByKey[key], document[key]
	shown, exists := current[key]
	if f != nil {
		shown, exists = current[f.Key], true
		if f.Kind == describe.Link {
			sent = linkIn(sent)
		}
		if page, isObject := sent.(map[string]any); isObject && f.Kind == describe.Batch && key != f.Key {
			return change, t.checkPageSentBack(ctx, on, f, page)
		}
		_, isList := sent.([]any)
		if link, both := document[f.Key]; both && key != f.Key && (!isList || !reflect.DeepEqual(link, shown)) {
			if reflect.DeepEqual(sent, shown) || reflect.DeepEqual(sent, link) {
				return change, nil // an expansion, sent back
			}
			return change, faultf("Send either this or %s, not both.", f.Key)
		}
	}
	if f != nil && f.Codec != nil && t.sent.merges {
		if sent, err = t.merged(shown, sent); err != nil {
			return change, err
		}
	}
	switch {
	case !exists:
		return change, faultf("You tried to modify a nonexistent attribute.")
	case reflect.DeepEqual(sent, shown):
		return change, nil
	case f == nil, f.Kind == describe.File && !f.Writable:
		return change, faultf(entries.FaultReadOnly)
	case f.Kind == describe.Batch && f.Writable:
		members, err := t.in.decodeLinks(ctx, f.ValueType, sent)
		return entries.FieldChange{Field: f.Field, Name: key, Value: members}, err
	case f.Kind == describe.Batch:
		return change, faultf("You tried to modify a collection attribute.")
	case f.Kind == describe.File:
		return change, faultf("To modify this field you need to send a PUT request to its URI (%s).", shown)
	}
	value, err := t.in.decodeField(ctx, f.Field, sent)
	// A hidden value is never compared: the answer would tell if a guess was right.
	if err == nil && shown != describe.Redacted {
		old, err := f.ValueIn(ctx, on.Entry)
		if err != nil || f.Same(old, value) {
			return change, err
		}
	}
	switch {
	case !f.Writable:
		return change, faultf(entries.FaultReadOnly)
	case err != nil:
		return change, err
	}
	return entries.FieldChange{Field: f.Field, Name: key, Value: value}, nil
}
