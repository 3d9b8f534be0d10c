package lazr

import (
	"cmp"
	"context"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

const (
	maxExpansionDepth = 3
	maxExpansions     = 12 // each costs a query
)

// shape is how ws.fields and ws.expand ask for the entries of one type to be shown.
type shape struct {
	of         *entryView
	kept       map[string]bool // by JSON key; nil for all
	expansions []expansion
}

// expansion embeds the entry that a link leads to.
type expansion struct {
	link *fieldView
	*shape
}

// requestedShape returns nil if entries are wanted as they are.
func (x *exchange) requestedShape(of *model) (*shape, error) {
	expanded, kept := namesIn(x.query, "ws_expand"), namesIn(x.query, "ws_fields")
	if len(expanded)+len(kept) == 0 {
		return nil, nil
	}
	root := &shape{of: x.view.entries[of.number]}
	var found faults
	for _, path := range expanded {
		if _, err := root.expand(strings.Split(path, ".")); err != nil {
			found.add("ws.expand", err.Error())
			break
		}
	}
	for _, path := range kept {
		if err := root.keep(strings.Split(path, ".")); err != nil {
			found.add("ws.fields", err.Error())
			break
		}
	}
	if root.queries() > maxExpansions {
		found.add("ws.expand", faultf("Must expand at most %d links.", maxExpansions).Error())
	}
	if root.queries() > 0 { // a link is followed, which no scope covers
		return root, cmp.Or(found.err(), x.caller.requireScope(nil))
	}
	return root, found.err()
}

// expand adds the links on a path, and returns the shape at its end.
func (s *shape) expand(path []string) (*shape, error) {
	if len(path) > maxExpansionDepth {
		return nil, faultf("Must go at most %d links deep.", maxExpansionDepth)
	}
	for _, name := range path {
		link, err := s.of.pick(name, "link", func(f *field) bool { return f.kind == describe.Link })
		if err != nil {
			return nil, err
		}
		at := slices.IndexFunc(s.expansions, func(e expansion) bool { return e.link.field == link.field })
		if at < 0 {
			at, s.expansions = len(s.expansions), append(s.expansions, expansion{link, &shape{of: s.of.inVersion.entries[link.target.number]}})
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
	if !slices.Contains([]string{"self_link", "resource_type_link", "http_etag"}, key) && (key != "web_link" || holder.of.model.webLink == "") {
		f, err := holder.of.pick(key, "field", func(*field) bool { return true })
		if err != nil {
			return err
		}
		key = f.key
	}
	for depth := range path {
		if on, _ := s.expand(path[:depth]); on.kept == nil { // it has been expanded above
			on.kept = map[string]bool{}
		}
	}
	holder.kept[key] = true
	return nil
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
func (x *exchange) encodeShaped(ctx context.Context, s *shape, rows []query.Row) ([]shapedEntry, error) {
	targets, entries := make([]target, len(rows)), make([]shapedEntry, len(rows))
	for i, row := range rows {
		targets[i] = x.targetOf(ctx, s.of.model, row)
		whole, tag, err := x.appendEntry(ctx, nil, targets[i])
		if err == nil && s.kept != nil {
			whole, err = x.appendTrimmed(ctx, nil, targets[i], s.kept, tag)
		}
		if err != nil {
			return nil, err
		}
		entries[i] = shapedEntry{whole, string(tag)}
	}
	for _, e := range s.expansions {
		embedded, err := x.embed(ctx, e, targets)
		if err != nil {
			return nil, err
		}
		for i, value := range embedded {
			if object := entries[i].json; value != nil {
				entries[i].json = append(append(append(object[:len(object)-1], `,"`+e.link.name+`":`...), value...), '}')
			}
		}
	}
	return entries, nil
}

// embed returns the JSON that an expansion gives each target, or nil for one of a
// type that lacks the link. It is redacted whenever the link is.
func (x *exchange) embed(ctx context.Context, e expansion, targets []target) ([][]byte, error) {
	m, embedded := e.link.target, make([][]byte, len(targets))
	var wanted []reflect.Value
	holders := map[string][]int{} // positions among the targets, by the entry that they link to
	for i, t := range targets {
		if t.view.byKey[e.link.key] == nil {
			continue
		}
		embedded[i] = []byte(redacted)
		linked, hidden, err := e.link.readablePointerIn(ctx, t.Row)
		switch {
		case err != nil:
			return nil, err
		case hidden:
		case linked.IsNil():
			embedded[i] = []byte("null")
		default:
			identity := m.identityOf(linked)
			if holders[identity] = append(holders[identity], i); len(holders[identity]) == 1 {
				wanted = append(wanted, linked)
			}
		}
	}
	rows, err := m.visibleAmong(ctx, wanted)
	if err != nil {
		return nil, err
	}
	entries, err := x.encodeShaped(ctx, e.shape, rows)
	for at, entry := range entries {
		for _, i := range holders[m.identityOf(rows[at].Entry)] {
			embedded[i] = entry.json
		}
	}
	return embedded, err
}

func (f *field) readablePointerIn(ctx context.Context, row query.Row) (linked reflect.Value, hidden bool, err error) {
	if hidden, err = f.hiddenIn(ctx, row); err != nil || hidden {
		return linked, hidden, err
	}
	return f.pointerIn(ctx, row.Entry)
}
