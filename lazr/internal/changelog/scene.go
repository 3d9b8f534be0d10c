package changelog

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/gantry-ws/gantry/lazr/internal/precommit"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

const (
	// mostMembers bounds a collection that is kept. A larger one is asked about as it is at the time of asking.
	mostMembers = 1000
	// mostInline is the largest collection that is kept within each change that needs it.
	mostInline = 8
)

// scene is a row as it was at some moment, with the other rows that its rules read.
type scene struct {
	Row    query.Image `json:"row,omitempty"`
	Around []*part     `json:"around,omitempty"`
}

// matches reports whether a scene that has just been read is one that was stored. It cannot tell for shared rows.
func (s *scene) matches(stored *scene) bool {
	return maps.Equal(s.Row, stored.Row) && slices.EqualFunc(s.Around, stored.Around, func(a, b *part) bool {
		return a.Table == b.Table && a.Shared == b.Shared && maps.Equal(a.Where, b.Where) && slices.EqualFunc(a.Rows, b.Rows, maps.Equal)
	})
}

// part is a [query.Past] as it is stored.
type part struct {
	Table string        `json:"table"`
	Where query.Image   `json:"where"`
	Rows  []query.Image `json:"rows,omitempty"`
	// Shared names the row of lazr_change_rows that has the images, if they are many.
	Shared string `json:"shared,omitempty"`

	found  []query.Kept // while it is being recorded
	stored bool
}

// moment reads rows between two writes, each of them once.
type moment struct {
	*Log
	parts map[string]*part
}

func (l *Log) newMoment() moment { return moment{l, map[string]*part{}} }

// rows returns those that meet a condition.
func (at moment) rows(ctx context.Context, t *query.Table, where query.Fragment) ([]query.Kept, error) {
	if where.IsNever() {
		return nil, nil
	}
	return at.tables[t].keeper.Read(ctx, at.db, where, 0)
}

// sceneOf keeps a row's own collections. A whole scene also has those of the rows that it links to.
func (at moment) sceneOf(ctx context.Context, s *sight, row query.Kept, whole bool) (*scene, error) {
	if len(s.words) == 0 {
		return &scene{}, nil
	}
	kept := &scene{Row: row.Image}
	if s.words.Name(s.table) {
		own := &part{Table: s.table.Schema.Name, Where: query.Image{}, Rows: []query.Image{row.Image}}
		for _, key := range s.table.Keys {
			own.Where[key.Name] = row.Image[key.Name]
		}
		kept.Around = append(kept.Around, own)
	}
	var follow func(from query.Kept, edges []*edge, withMany bool) error
	follow = func(from query.Kept, edges []*edge, withMany bool) error {
		for _, e := range edges {
			if e.many && !withMany {
				continue
			}
			reached, err := at.partAlong(ctx, e, from)
			if err != nil {
				return err
			} else if reached == nil {
				continue
			}
			if kept.Around = append(kept.Around, reached); !e.many && len(reached.found) > 0 {
				if err := follow(reached.found[0], e.next, whole); err != nil {
					return err
				}
			}
		}
		return nil
	}
	return kept, follow(row, s.reach, true)
}

// partAlong returns nil if the link is not set, or the rows are too many.
func (at moment) partAlong(ctx context.Context, e *edge, from query.Kept) (*part, error) {
	reached := &part{Table: e.Target.Schema.Name, Where: query.Image{}}
	for i, own := range e.Own {
		if reached.Where[e.Theirs[i].Name] = from.Image[own.Name]; from.Image[own.Name] == "" {
			return nil, nil
		}
	}
	name := fmt.Sprintf("%p %q", e.Target, reached.Where)
	if known, wasRead := at.parts[name]; wasRead {
		return known, nil
	}
	found, err := at.tables[e.Target].keeper.Read(ctx, at.db, e.ReachedFrom(from.Entry), mostMembers+1)
	if reached.found = found; err != nil || len(found) > mostMembers {
		reached = nil
	} else if len(found) > mostInline {
		reached.Shared = rand.Text()
	} else {
		reached.Rows = imagesOf(found)
	}
	at.parts[name] = reached
	return reached, err
}

func imagesOf(rows []query.Kept) []query.Image {
	images := make([]query.Image, len(rows))
	for i, row := range rows {
		images[i] = row.Image
	}
	return images
}

// storeShared writes the parts of a scene, which may be nil, that have yet to be.
func (l *Log) storeShared(ctx context.Context, s *scene, micros int64) {
	if s == nil {
		return
	}
	for _, p := range s.Around {
		if p.Shared != "" && !p.stored {
			images, _ := json.Marshal(imagesOf(p.found)) // strings cannot fail
			precommit.Hold(ctx, l.db, precommit.Statement{
				Table: "lazr_change_rows", Text: "INSERT INTO lazr_change_rows (name, micros, images) VALUES (?, ?, ?)", Args: []any{p.Shared, micros, string(images)},
			})
			p.stored = true
		}
	}
}

// pastOf reads a stored scene's other rows.
func (l *Log) pastOf(ctx context.Context, s *scene) (past []query.Past, err error) {
	for _, p := range s.Around {
		rows := p.Rows
		if p.Shared != "" {
			var images []byte
			if found, err := l.db.Lookup(ctx, "SELECT images FROM lazr_change_rows WHERE name = ?", []any{p.Shared}, &images); err != nil {
				return nil, err
			} else if !found || json.Unmarshal(images, &rows) != nil {
				return nil, fmt.Errorf("%w: its rows of %s have been pruned", query.ErrNotKept, p.Table)
			}
		}
		if l.named[p.Table] == nil {
			return nil, fmt.Errorf("%w: the table %s has gone", query.ErrNotKept, p.Table)
		}
		past = append(past, query.Past{Table: l.named[p.Table], Where: p.Where, Rows: rows})
	}
	return past, nil
}
