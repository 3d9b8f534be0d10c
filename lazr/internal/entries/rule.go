package entries

import (
	"context"
	"fmt"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

func passesRule(ctx context.Context, r *model.Rule, caller core.Caller, target any) (bool, error) {
	switch {
	case r.Audience != 0:
		return r.Audience.Includes(caller), nil
	case r.Test != nil:
		if target != nil && !reflect.TypeOf(target).AssignableTo(r.Test.Receiver) {
			return false, fmt.Errorf("lazr: the rule %q is about %s, not %T", r.Who, r.Test.Receiver, target)
		}
		allowed, err := r.Test.Call(ctx, target, caller)
		return err == nil && allowed == true, err
	}
	condition := r.SQL(caller)
	if condition.Text == "" || condition.IsNever() {
		return condition.Text == "", nil
	}
	m, entry, err := StoredEntry(ctx, target)
	if err != nil {
		return false, err
	}
	matches, err := listOwnRow(m, entry, condition).Count(ctx)
	return matches > 0, err
}

// conditionOf returns a writers' rule as SQL, so that a read can ask it. There is none if the rule is nil or not
// SQL, or if the caller's credential is to be refused before the rule is asked.
func conditionOf(ctx context.Context, r *model.Rule) query.Fragment {
	if r == nil || r.Condition == nil || requireCredential(ctx, r) != nil {
		return query.Fragment{}
	}
	return r.SQL(CallerOf(ctx))
}

// Require refuses a caller who fails a rule.
func Require(ctx context.Context, r *model.Rule, caller core.Caller, target any, deed string) error {
	allowed, err := passesRule(ctx, r, caller, target)
	if err != nil || allowed {
		return err
	}
	return core.Forbidden("Only %s may %s.", r.Who, deed)
}

// requireWriter is require for a write, which also needs a credential that can write.
func requireWriter(ctx context.Context, r *model.Rule, target any, deed string) error {
	if err := requireCredential(ctx, r); err != nil {
		return err
	}
	return Require(ctx, r, CallerOf(ctx), target, deed)
}

func requireCredential(ctx context.Context, r *model.Rule) error {
	caller := CallerOf(ctx)
	if !caller.SignedIn() && r.Audience != model.Anyone {
		return ErrSignIn()
	}
	return RequireWrite(caller)
}

// ErrSignIn is the refusal of an anonymous caller.
func ErrSignIn() error { return core.Forbidden("You need to be logged in to do this.") }

// requireAfter refuses a write that has left an entry beyond a rule, which may be nil.
func requireAfter(ctx context.Context, m *model.EntryType, r *model.Rule, entry reflect.Value) error {
	passes, err := passesAfter(ctx, m, r, entry)
	if err != nil || passes {
		return err
	}
	return core.Forbidden("Nothing was changed, since the %s would then be out of your reach. It is for %s.", m.Noun(), r.Who)
}

// passesAfter asks a rule of an entry as it is now stored. One that the write deleted passes.
func passesAfter(ctx context.Context, m *model.EntryType, r *model.Rule, entry reflect.Value) (bool, error) {
	switch {
	case r == nil:
		return true, nil
	case r.Condition != nil && m.Table != nil:
		condition := r.SQL(CallerOf(ctx))
		if condition.Text == "" {
			return true, nil
		}
		failing, err := listOwnRow(m, entry, query.Not(condition)).Count(ctx)
		return failing == 0, err
	case r.Test != nil && m.Table != nil:
		row, found, err := listOwnRow(m, entry).first(ctx)
		if !found {
			return true, err
		}
		entry = row.Entry
	}
	return passesRule(ctx, r, CallerOf(ctx), entry.Interface())
}
