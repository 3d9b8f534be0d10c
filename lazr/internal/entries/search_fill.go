package entries

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// FillTextIndexes makes each index hold what is now searchable. It writes nothing if they do.
func (s *Store) FillTextIndexes(ctx context.Context, log *slog.Logger) (err error) {
	ctx = s.Context(ctx, core.Caller{})
	for _, m := range s.InOrder {
		switch {
		case m.Table == nil:
		case m.Table.Text == nil:
			err = s.distrustLeftover(ctx, query.NewTextIndex(m.Table))
		case m.Table.Text.Exists():
			err = s.fillTextIndex(ctx, m, log)
		}
		if err != nil {
			return fmt.Errorf("%s: %s: indexing its text: %w", m.Site, m.What, err)
		}
	}
	return nil
}

// distrustLeftover has an index that nothing here keeps current filled again before its next use. It is
// not emptied, since another service may be searching it.
func (s *Store) distrustLeftover(ctx context.Context, index *query.TextIndex) error {
	if slices.ContainsFunc(s.InOrder, func(m *model.EntryType) bool {
		return m.Table != nil && m.Table.Text != nil && m.Table.Text.Name() == index.Name()
	}) {
		return nil
	}
	if _, err := index.Inspect(ctx, s.DB); err != nil || !index.Exists() {
		return nil //nolint:nilerr // a database that cannot be inspected has been reported, and need not stop the service
	}
	fields, err := index.Fields(ctx, s.DB)
	if maps.DeleteFunc(fields, func(_ string, complete bool) bool { return !complete }); err != nil || len(fields) == 0 {
		return err
	}
	return index.Mark(ctx, s.DB, slices.Sorted(maps.Keys(fields)), false)
}

func (s *Store) fillTextIndex(ctx context.Context, m *model.EntryType, log *slog.Logger) error {
	index := m.Table.Text
	fields, err := index.Fields(ctx, s.DB)
	if err != nil {
		return err
	}
	var due []*model.SearchText
	for _, text := range m.Texts {
		if !fields[text.Name] {
			due = append(due, text)
		}
		delete(fields, text.Name)
	}
	for name := range fields {
		if err := index.Clear(ctx, s.DB, name); err != nil {
			return err
		}
	}
	if len(due) == 0 {
		return nil
	}
	names := namesOf(due)
	if err := index.Mark(ctx, s.DB, names, false); err != nil {
		return err
	}
	f := filling{Store: s, texts: due, all: withDeleted(listEvenHidden(m)), log: log.With("type", m.Life.Name(), "fields", names)}
	if err := f.run(ctx); err != nil {
		return err
	}
	if err = index.Complete(ctx, s.DB, names); errors.Is(err, query.ErrIndexInUse) {
		f.log.Warn("the text is indexed, but searches may be slower until a server starts again", "cause", err)
		return nil
	}
	return err
}

const (
	fillStepBytes    = 1 << 20
	progressInterval = 5 * time.Second
)

// filling goes through a table in steps, each of which compares before it writes. So servers can
// do this at once, beside writers, and one that was stopped repeats no writing.
type filling struct {
	*Store
	texts []*model.SearchText
	all   Listing
	log   *slog.Logger
}

// fillStep is some rows, and how the index differs from them.
type fillStep struct {
	query.Found
	edits query.TextEdits
}

func (f filling) run(ctx context.Context) error {
	total, err := f.all.Count(ctx)
	if err != nil {
		return err
	}
	began, done, inBulk := time.Now(), 0, false
	var step fillStep
	var reported time.Time // zero for a table that takes one step, of which nothing is said
	for window := (query.Window{Size: query.TextStep, Bytes: fillStepBytes}); ; {
		// A step that follows one with nothing to write looks first, and may need no transaction.
		if !step.edits.Any() {
			if step, err = f.compare(ctx, window); err != nil {
				return err
			}
		}
		if done < total-len(step.Rows) {
			if time.Since(reported) >= progressInterval {
				f.log.Info("indexing text for search", "done", done, "entries", total)
				reported = time.Now()
			}
			if step.edits.Any() && !inBulk {
				if err := f.all.Of.Table.Text.BeginBulk(ctx, f.DB, namesOf(f.texts)); err != nil && !errors.Is(err, query.ErrIndexInUse) {
					return err
				}
				inBulk = true
			}
		}
		if step.edits.Any() {
			if step, err = f.write(ctx, window); err != nil {
				return err
			}
		}
		if done += len(step.Rows); !step.Cut && len(step.Rows) < window.Size {
			break
		}
		// PostgreSQL sends all that is asked for, so a step asks for little more than the last could take.
		window.Size = min(query.TextStep, len(step.Rows)+len(step.Rows)/4+1)
		window.After = f.all.selection.CursorAt(step.Rows[len(step.Rows)-1])
	}
	if !reported.IsZero() {
		f.log.Info("indexed text for search", "entries", done, "took", time.Since(began).Round(time.Millisecond))
	}
	return nil
}

func (f filling) compare(ctx context.Context, window query.Window) (step fillStep, err error) {
	if step.Found, err = f.all.Read(ctx, window); err == nil {
		step.edits, err = textEdits(ctx, f.all.Of, step.Rows, f.texts)
	}
	return step, err
}

func (f filling) write(ctx context.Context, window query.Window) (step fillStep, err error) {
	err = f.DB.Write(ctx, func(ctx context.Context) error {
		if step, err = f.compare(ctx, window); err != nil {
			return err
		}
		return f.all.Of.Table.Text.Apply(ctx, f.DB, step.edits)
	})
	return step, err
}
