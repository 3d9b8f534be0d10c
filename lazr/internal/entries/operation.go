package entries

import (
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Authorize refuses a caller who may not call an operation on a receiver.
func Authorize(ctx context.Context, op *model.Operation, receiver any) error {
	caller := CallerOf(ctx)
	if err := RequireScope(caller, op.Scopes); err != nil {
		return err
	}
	ctx = WithCaller(ctx, Unconfined(caller))
	switch deed := "call " + op.Life.Name(); {
	case op.Kind == describe.Destructor:
		return requireWriter(ctx, op.Allow, receiver, "delete this")
	case op.Kind != describe.Read:
		return requireWriter(ctx, op.Allow, receiver, deed)
	case op.Allow != nil:
		return Require(ctx, op.Allow, Unconfined(caller).Viewer(), receiver, deed)
	}
	return nil
}

// AuthorizeByName is [Authorize] for the newest operation that has a first name, on a receiver of its type.
func AuthorizeByName(ctx context.Context, receiver any, name string) error {
	for _, op := range slices.Backward(StoreOf(ctx).Operations) {
		if op.Life.Name() == name && op.Target == reflect.TypeOf(receiver) {
			return Authorize(ctx, op, receiver)
		}
	}
	return fmt.Errorf("lazr: %T has no operation %q", receiver, name)
}

// CheckArguments applies the constraints of whichever operation takes them. An optional one that is zero counts as not sent.
func CheckArguments(ctx context.Context, in reflect.Value) error {
	operations := StoreOf(ctx).Operations
	at := slices.IndexFunc(operations, func(op *model.Operation) bool { return op.Method.In == in.Type() })
	if at < 0 {
		return fmt.Errorf("lazr: no operation takes a %s", in.Type())
	}
	var found Faults
	for _, p := range operations[at].Params {
		if value := in.FieldByIndex(p.Index); p.Codec != nil && (p.Required || !value.IsZero()) {
			if err := p.Codec.Check(value); err != nil {
				found.Add(p.Life.Name(), err.Error())
			}
		}
	}
	return found.Err()
}

// Call is an operation with its target, which the caller may call.
type Call struct {
	*model.OperationView
	On Target // has no view for a collection's operation
}

// ReceiverValue is what the method is called on.
func (c Call) ReceiverValue() any {
	if c.On.View == nil {
		return c.Receiver
	}
	return c.On.Entry.Interface()
}

// NewArguments returns the operation's arguments with their defaults and fixed values.
func (c Call) NewArguments() reflect.Value {
	in := reflect.New(c.Method.In).Elem()
	for _, p := range c.Operation.Params { // in any version: one that lacks it still has its default
		if p.Fallback != nil {
			in.FieldByIndex(p.Index).Set(p.Default())
		}
	}
	for _, fixed := range c.Fixed {
		in.FieldByIndex(fixed.Index).Set(fixed.Value)
	}
	return in
}

// BindCaller sets the arguments that are the caller.
func (c Call) BindCaller(ctx context.Context, in reflect.Value) error {
	caller := CallerOf(ctx)
	for _, a := range c.Callers {
		switch {
		case !caller.SignedIn() && a.Required:
			return ErrSignIn()
		case a.Find == nil:
			in.FieldByIndex(a.Index).Set(reflect.ValueOf(caller))
		case caller.SignedIn():
			entry, err := a.Find.Call(ctx, nil, nil)
			if err != nil {
				return err
			}
			in.FieldByIndex(a.Index).Set(reflect.ValueOf(entry))
		}
	}
	return nil
}

// Prepare lets the arguments do their slow work.
func (c Call) Prepare(ctx context.Context, in reflect.Value) error {
	switch {
	case !c.Prepares:
		return nil
	case c.Creates != nil:
		return c.storeUploads(ctx, in)
	}
	return in.Addr().Interface().(model.Preparer).Prepare(ctx)
}

// Run calls the method. What a write changes in an entry that is its receiver is saved, if its rule then holds.
func (c Call) Run(ctx context.Context, in reflect.Value) (result any, err error) {
	invoke := func() error {
		result, err = c.callMethod(ctx, in)
		if err != nil || c.Kind != describe.Write || c.On.View == nil {
			return err
		}
		return notifyModified(ctx, c.On.View.Type, c.On.Entry)
	}
	if c.On.View == nil || c.Kind == describe.Read || c.OutsideTransaction {
		err = invoke()
		return result, err
	}
	m := c.On.View.Type
	changed, err := Update(ctx, m, c.On.Entry, invoke)
	if err == nil && (changed || c.Kind == describe.Write) {
		err = requireAfter(ctx, m, c.After, c.On.Entry)
	}
	return result, err
}

func (c Call) callMethod(ctx context.Context, in reflect.Value) (any, error) {
	switch {
	case c.Method.Call != nil:
		return c.Method.Call(ctx, c.ReceiverValue(), in.Interface())
	case c.Creates != nil:
		entry, err := c.create(ctx, in)
		return entry.Interface(), err
	case c.Members != nil:
		return nil, c.changeOneMember(ctx, in.Field(0))
	}
	return nil, Delete(ctx, c.On.View.Type, c.On.Entry)
}

// Returned reads the entry that the method gave, which is not found if it is nil or hidden. It
// refuses a factory's that the caller may not make.
func (c Call) Returned(ctx context.Context, entry reflect.Value) (row query.Row, found bool, err error) {
	if entry.IsNil() {
		if c.Kind == describe.Factory {
			err = fmt.Errorf("the factory %s returned neither an entry nor an error", c.Name)
		}
		return row, false, err
	}
	m := c.Result.Target
	row, found, err = firstOf(VisibleAmongBy(ctx, m, []reflect.Value{entry}, func(own Listing) ([]query.Row, error) {
		return own.asking(ctx, c.AfterMaking).Rows(ctx, 0)
	}))
	switch {
	case err != nil:
	case c.MustSeeMade && !CallerOf(ctx).SignedIn() && c.AfterMaking.Audience != model.Anyone:
		err = ErrSignIn()
	case c.MustSeeMade && !found && !c.OutsideTransaction:
		err = core.Forbidden("You may not make a %s that you cannot see, so nothing was changed.", m.Noun())
	case c.Kind == describe.Factory && !row.Meets:
		err = requireAfter(ctx, m, c.AfterMaking, entry)
	}
	return row, found, err
}
