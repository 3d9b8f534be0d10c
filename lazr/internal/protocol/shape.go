package protocol

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

const (
	maxExpansionDepth = 3
	maxExpansions     = 12 // each costs a query
)

// shape is how ws.fields and ws.expand ask for the entries of one type to be shown.
type shape struct {
	of         *model.EntryView
	kept       map[string]bool // by JSON key; nil for all
	expansions []expansion
}

// expansion embeds the entry that a link leads to, or the first page of a collection.
type expansion struct {
	link *model.FieldView
	*shape
}

// requestedShape returns nil if entries are wanted as they are.
func (t *task) requestedShape(of *model.EntryType) (*shape, error) {
	expanded, kept := namesIn(t.query, "ws_expand"), namesIn(t.query, "ws_fields")
	if len(expanded)+len(kept) == 0 {
		return nil, nil
	}
	root := &shape{of: t.version.Entries[of.Number]}
	var found entries.Faults
	for _, path := range expanded {
		if _, err := root.expand(strings.Split(path, ".")); err != nil {
			found.Add("ws.expand", err.Error())
			break
		}
	}
	for _, path := range kept {
		if err := root.keep(strings.Split(path, ".")); err != nil {
			found.Add("ws.fields", err.Error())
			break
		}
	}
	if root.queries() > maxExpansions {
		found.Add("ws.expand", faultf("Must expand at most %d links.", maxExpansions).Error())
	}
	if root.queries() > 0 { // a link is followed, which no scope covers
		return root, cmp.Or(found.Err(), entries.RequireScope(t.caller, nil))
	}
	return root, found.Err()
}

// expand adds the links on a path, and returns the shape at its end.
func (s *shape) expand(path []string) (*shape, error) {
	if len(path) > maxExpansionDepth {
		return nil, faultf("Must go at most %d links deep.", maxExpansionDepth)
	}
	collections := 0
	for _, name := range path {
		link, err := pickField(s.of, name, "link", (*model.Field).Expandable)
		if f := s.of.AnyField(name); err != nil && f != nil && f.Kind == describe.Batch {
			return nil, faultf(`The collection "%s" cannot be expanded. Follow its link.`, f.Name)
		} else if err != nil {
			return nil, err
		}
		if link.Kind == describe.Batch {
			if collections++; collections > 1 {
				return nil, faultf("Must not go through one collection into another.")
			}
		}
		at := slices.IndexFunc(s.expansions, func(e expansion) bool { return e.link.Field == link.Field })
		if at < 0 {
			at, s.expansions = len(s.expansions), append(s.expansions, expansion{link, &shape{of: s.of.Version.Entries[link.Target.Number]}})
		}
		s = s.expansions[at].shape
	}
	return s, nil
}

// keep adds the field at the end of a path. It expands the links that lead there, and trims each entry on the way.
func (s *shape) keep(path []string) error {
	holder, err := s.expand(path[:len(path)-1])
	if err != nil {
		return err
	}
	key := path[len(path)-1]
	if !slices.Contains([]string{"self_link", "resource_type_link", "http_etag"}, key) && (key != "web_link" || holder.of.Type.WebLink == "") {
		f, err := pickField(holder.of, key, "field", func(*model.Field) bool { return true })
		if err != nil {
			return err
		}
		key = f.Key
	}
	for depth := range path {
		if on, _ := s.expand(path[:depth]); on.kept == nil { // it has been expanded above
			on.kept = map[string]bool{}
		}
	}
	holder.kept[key] = true
	return nil
}

// unwanted lists the fields that go only into the half of an ETag that If-Match ignores. There
// are none if the tag has been asked for by name.
func (s *shape) unwanted() []*model.FieldView {
	if s == nil || s.kept == nil || s.kept["http_etag"] {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(s.of.Fields[:s.of.WritableFrom]), func(f *model.FieldView) bool { return s.kept[f.Key] })
}

func (s *shape) queries() int {
	count := len(s.expansions)
	for _, e := range s.expansions {
		count += e.queries()
	}
	return count
}

// shapedEntry is an entry's JSON, with the tag that it has when it is sent as it is.
type shapedEntry struct {
	json []byte
	tag  string
}

// encodeShaped encodes rows, with one query for each expansion.
func (e *encoder) encodeShaped(ctx context.Context, s *shape, rows []query.Row) ([]shapedEntry, error) {
	targets, shaped := make([]entries.Target, len(rows)), make([]shapedEntry, len(rows))
	for i, row := range rows {
		targets[i] = e.targetOf(ctx, s.of.Type, row)
		whole, tag, err := e.appendEntry(ctx, nil, targets[i])
		if err == nil && s.kept != nil {
			whole, err = e.appendTrimmed(ctx, nil, targets[i], s.kept, tag)
		}
		if err = cmp.Or(err, e.use(len(whole))); err != nil {
			return nil, err
		}
		shaped[i] = shapedEntry{whole, string(tag)}
	}
	for _, of := range s.expansions {
		embedded, err := e.embed(ctx, of, targets)
		if err != nil {
			return nil, err
		}
		for i, value := range embedded {
			if err := e.use(len(value)); err != nil {
				return nil, err
			}
			if object := shaped[i].json; value != nil {
				shaped[i].json = append(append(append(object[:len(object)-1], `,"`+of.link.Name+`":`...), value...), '}')
			}
		}
	}
	return shaped, nil
}

// embed returns the JSON that an expansion gives each target, or nil for one of a
// type that lacks the link. It is redacted whenever the link is.
func (e *encoder) embed(ctx context.Context, of expansion, targets []entries.Target) ([][]byte, error) {
	m, embedded := of.link.Target, make([][]byte, len(targets))
	var holders, wanted []reflect.Value
	var readable []int // the positions of the holders, in which the caller may read the link
	for i, t := range targets {
		if t.View.ByKey[of.link.Key] == nil {
			continue
		}
		embedded[i] = []byte(redacted)
		if hidden, err := entries.IsHidden(ctx, of.link.Field, t.Row); err != nil {
			return nil, err
		} else if !hidden {
			holders, readable = append(holders, t.Entry), append(readable, i)
		}
	}
	if of.link.Kind == describe.Batch && holders != nil {
		pages, err := e.firstPages(ctx, of, targets[0].View.Type, holders)
		for at, page := range pages {
			embedded[readable[at]] = page
		}
		return embedded, err
	}
	identities := map[int]string{} // of the linked entries, by position among the targets
	for _, i := range readable {
		linked, hidden, err := entries.PointerIn(ctx, of.link.Field, targets[i].Entry)
		switch {
		case err != nil:
			return nil, err
		case hidden:
		case linked.IsNil():
			embedded[i] = []byte("null")
		default:
			wanted, identities[i] = append(wanted, linked), m.IdentityOf(linked)
		}
	}
	shown, err := e.encodeEach(ctx, of, wanted)
	for i, identity := range identities {
		if shown[identity] != nil {
			embedded[i] = shown[identity]
		}
	}
	return embedded, err
}

// encodeEach reads the visible ones of some entries, once each, and returns their JSON by identity.
func (e *encoder) encodeEach(ctx context.Context, of expansion, wanted []reflect.Value) (map[string][]byte, error) {
	m, shown := of.link.Target, map[string][]byte{}
	wanted = slices.DeleteFunc(wanted, func(entry reflect.Value) bool {
		_, repeated := shown[m.IdentityOf(entry)]
		shown[m.IdentityOf(entry)] = nil
		return repeated
	})
	rows, err := entries.VisibleAmongBy(ctx, m, wanted, func(linked entries.Listing) ([]query.Row, error) {
		found, err := linked.ForSending().Sparing(of.unwanted()).Read(ctx, query.Window{Bytes: e.room})
		return found.Rows, cmp.Or(err, e.use(int(found.Bytes)))
	})
	if err != nil {
		return nil, err
	}
	shaped, err := e.encodeShaped(ctx, of.shape, rows)
	for at, entry := range shaped {
		shown[m.IdentityOf(rows[at].Entry)] = entry.json
	}
	return shown, err
}
