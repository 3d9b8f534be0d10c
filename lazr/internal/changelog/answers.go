package changelog

import (
	"context"
	"database/sql/driver"
	"fmt"
	"slices"
	"sync"

	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// answers are those that a change has had from the database, so that callers whose rules agree share them.
type answers struct {
	lock  sync.Mutex
	given map[question]*answer
}

type question struct {
	about      any
	conditions string
}

type answer struct {
	ready   chan struct{}
	verdict verdict
	settled bool // false if the one who asked has failed, or given up
}

// remembered calls ask, unless the conditions need no row or have been asked about the same thing.
func (c *Change) remembered(ctx context.Context, about any, conditions []query.Fragment, ask func(context.Context) (verdict, error)) (verdict, error) {
	if !needsRow(conditions) {
		holds := make(verdict, len(conditions))
		for i, condition := range conditions {
			holds[i] = !condition.IsNever()
		}
		return holds, nil
	}
	return c.answers.to(ctx, question{about, spelt(conditions)}, ask)
}

func needsRow(conditions []query.Fragment) bool {
	return slices.ContainsFunc(conditions, func(c query.Fragment) bool { return c.Text != "" && !c.IsNever() })
}

func (a *answers) to(ctx context.Context, asked question, ask func(context.Context) (verdict, error)) (verdict, error) {
	for {
		given, isFirst := a.claim(asked)
		if isFirst {
			return a.settle(ctx, asked, given, ask)
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-given.ready:
		}
		if given.settled {
			return given.verdict, nil
		}
	}
}

func spelt(conditions []query.Fragment) string {
	var text []byte
	for _, condition := range conditions {
		text = fmt.Appendf(text, "%d %s", len(condition.Text), condition.Text)
		for _, arg := range condition.Args {
			if value, err := driver.DefaultParameterConverter.ConvertValue(arg); err == nil {
				arg = value
			}
			text = fmt.Appendf(text, " %T %#[1]v;", arg)
		}
	}
	return string(text)
}

func (a *answers) claim(asked question) (given *answer, isFirst bool) {
	a.lock.Lock()
	defer a.lock.Unlock()
	if given = a.given[asked]; given != nil {
		return given, false
	}
	if a.given == nil {
		a.given = map[question]*answer{}
	}
	a.given[asked] = &answer{ready: make(chan struct{})}
	return a.given[asked], true
}

// settle leaves the question to the next caller after an error or a panic.
func (a *answers) settle(ctx context.Context, asked question, given *answer, ask func(context.Context) (verdict, error)) (_ verdict, err error) {
	defer func() {
		if !given.settled {
			a.lock.Lock()
			delete(a.given, asked)
			a.lock.Unlock()
		}
		close(given.ready)
	}()
	given.verdict, err = ask(ctx)
	given.settled = err == nil
	return given.verdict, err
}
