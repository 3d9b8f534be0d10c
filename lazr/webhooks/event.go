package webhooks

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/changelog"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// event is what a receiver is sent. Types and fields have their first names, which no new version changes.
type event struct {
	Ping      bool           `json:"ping,omitempty"`
	Kind      changelog.Kind `json:"kind,omitempty"`
	Type      string         `json:"type,omitempty"`
	EntryLink string         `json:"entry_link,omitempty"` // a path, since a worker has no request to take a host from
	Date      time.Time      `json:"date,omitzero"`
	Fields    []string       `json:"fields,omitempty"`
}

func (e event) eventType() string {
	if e.Ping {
		return "ping"
	}
	return e.Type + ":" + string(e.Kind) + ":0.1"
}

// checkEventTypes refuses those that a target's webhooks could never be sent.
func (s *service) checkEventTypes(target *model.EntryType, names []string) error {
	var types, known []string
	for name, m := range s.types {
		if slices.Contains(m.HeardBy, target) {
			types = append(types, name)
			for _, kind := range []changelog.Kind{changelog.Created, changelog.Changed, changelog.Gone} {
				known = append(known, event{Type: name, Kind: kind}.eventType())
			}
		}
	}
	slices.Sort(types)
	for _, name := range names {
		if !slices.Contains(known, name) {
			return lazr.Invalid("event_types", "A %s has no event type %q. Write TYPE:KIND:0.1, where KIND is created, changed or gone, and TYPE is one of: %s.",
				target.Noun(), codec.Excerpt(name), strings.Join(types, ", "))
		}
	}
	return nil
}

// eventFor returns what a caller may now be told of a change in any version, or nil for nothing.
func (s *service) eventFor(ctx context.Context, c *changelog.Change, caller lazr.Caller) (e *event, _ error) {
	m := s.types[c.Entry.Type]
	if m == nil {
		return nil, nil
	}
	for _, v := range entries.StoreOf(ctx).Versions {
		told, err := c.Tell(ctx, caller, v)
		switch {
		case errors.Is(err, changelog.ErrLost):
			return nil, nil
		case err != nil:
			return nil, err
		case told == nil:
			continue
		case e == nil:
			e = &event{Kind: told.Kind, Type: c.Entry.Type, EntryLink: "/" + told.Path, Date: c.Date}
		}
		for _, f := range m.Fields {
			if f.Life.In(v.Number) && slices.Contains(told.Fields, f.Life.Names[v.Number]) && !slices.Contains(e.Fields, f.Life.Name()) {
				e.Fields = append(e.Fields, f.Life.Name())
			}
		}
	}
	return e, nil
}

// narrowed returns as much of a delivery's event as a caller may now know, or nil for nothing.
func (s *service) narrowed(ctx context.Context, d *delivery, caller lazr.Caller) (*event, error) {
	if d.Event.Ping {
		return &d.Event, nil
	}
	c, err := s.log.Change(ctx, d.ChangeID)
	if errors.Is(err, changelog.ErrLost) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	e, err := s.eventFor(ctx, c, caller)
	if err != nil || e == nil || e.Kind != d.Event.Kind {
		return nil, err
	}
	e.Fields = slices.DeleteFunc(e.Fields, func(name string) bool { return !slices.Contains(d.Event.Fields, name) })
	if e.Kind == changelog.Changed && len(e.Fields) == 0 {
		return nil, nil
	}
	return e, nil
}
