package protocol

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"reflect"
	"slices"
	"strconv"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// findCall resolves the target, finds its operation and authorizes the caller.
func (t *task) findCall(ctx context.Context) (c entries.Call, err error) {
	name := t.sent.operation
	if t.route.Entry != nil && (t.route.Field == nil || t.isPlainPost()) {
		if c.On, err = entries.Resolve(ctx, t.route, false); err == nil && t.route.Field != nil {
			err = entries.RequireReadable(ctx, t.route.Field, c.On)
		}
		if err != nil {
			return c, err
		}
	}
	switch {
	case t.isPlainPost():
		c.OperationView = t.route.Posted()
	case t.route.Entry == nil:
		c.OperationView = t.route.Start.Collection.Operations[name]
	case t.route.Field == nil:
		c.OperationView = c.On.View.Operations[name]
	}
	switch {
	case c.OperationView == nil && name == "":
		own := t.route
		own.Entry = c.On.View.Alone()
		return c, notAllowed(methodsOf(own)...)
	case c.OperationView == nil && t.route.Operation != "":
		return c, core.NotFound("No such operation: %s", codec.Excerpt(name))
	case c.OperationView == nil || (c.Kind == describe.Read) != (t.method == http.MethodGet):
		return c, core.Errorf(http.StatusBadRequest, "No such operation: %s", codec.Excerpt(name))
	}
	t.served.Operation = cmp.Or(c.Name, t.served.Operation)
	if t.becomesJob(c.OperationView) {
		t.in.meant = meant{}
	}
	if err := entries.Authorize(entries.WithCaller(ctx, t.caller), c.Operation, c.ReceiverValue()); err != nil {
		return c, err
	}
	return c, t.in.meant.hold("", c.On)
}

// bindCall finds the call, and builds and checks its arguments.
func (t *task) bindCall(ctx context.Context, hasKey bool) (c entries.Call, in reflect.Value, err error) {
	if c, err = t.findCall(ctx); err == nil && t.makesFromFields(c.OperationView) {
		err = t.takeAsDocument(c.OperationView)
	}
	if err == nil {
		err = t.checkNames(c.OperationView)
	}
	if err == nil && c.Background {
		err = t.checkBackground()
	}
	if err == nil && c.OutsideTransaction {
		err = t.checkIrreversible(ctx, c, hasKey && !c.Background)
	}
	if err != nil {
		return c, in, err
	}
	in = c.NewArguments()
	return c, in, t.in.bind(ctx, c, c.Params, t.sent, in)
}

// checkIrreversible refuses first all that it can of a call that cannot be undone.
func (t *task) checkIrreversible(ctx context.Context, c entries.Call, hasKey bool) error {
	if hasKey || entries.StoreOf(ctx).DB.Writing(ctx) {
		return core.Errorf(http.StatusBadRequest, "This operation works outside the database, so it can neither have an Idempotency-Key nor be a step of +atomic.")
	}
	if c.Result == nil || c.Result.Target == nil {
		return nil
	}
	_, badShape := t.requestedShape(c.Result.Target)
	_, badList := t.in.filterAndSort(ctx, entries.Listing{Of: c.Result.Target})
	return errors.Join(badShape, badList)
}

func (t *task) prepareCall(ctx context.Context, hasKey bool) (action, error) {
	sent := t.sent // as it came, for a job
	c, in, err := t.bindCall(ctx, hasKey)
	if err != nil {
		return action{}, err
	}
	if t.becomesJob(c.OperationView) {
		return t.prepareJob(ctx, c.Name, sent, func(name string) bool {
			return slices.ContainsFunc(c.Params, func(p model.ParamView) bool { return p.Name == name })
		})
	}
	return t.prepareBound(ctx, c, in)
}

func (t *task) prepareBound(ctx context.Context, c entries.Call, in reflect.Value) (action, error) {
	if err := c.Prepare(ctx, in); err != nil {
		return action{}, err
	}
	if c.OutsideTransaction {
		t.receiver = c.On.Entry
		entries.NoteChange(ctx)
		front.RequestOf(ctx).Clock.Stop()
	}
	if c.Kind == describe.Read || c.OutsideTransaction {
		return action{run: func(ctx context.Context) (result, error) { return t.runCall(ctx, c, in) }}, nil
	}
	return action{func(ctx context.Context) (result, error) { return t.rebindAndRun(ctx, c, in) }, true}, nil
}

// rebindAndRun reads the call's entries again, since they may have changed meanwhile.
func (t *task) rebindAndRun(ctx context.Context, prepared entries.Call, in reflect.Value) (result, error) {
	c, err := t.findCall(ctx)
	if err != nil {
		return result{}, err
	}
	if c.Operation != prepared.Operation {
		return result{}, core.Conflict("The entry changed its type during the request.")
	}
	links := slices.DeleteFunc(slices.Clone(c.Params), func(p model.ParamView) bool { return p.Target == nil })
	if err := t.in.bind(ctx, c, links, t.sent, in); err != nil {
		return result{}, err
	}
	return t.runCall(ctx, c, in)
}

func (t *task) runCall(ctx context.Context, c entries.Call, in reflect.Value) (result, error) {
	var oldURL string
	switch {
	case c.Kind == describe.Read:
	case c.On.View != nil:
		if err := t.checkConditions(ctx, entryContent{on: c.On}); err != nil {
			return result{}, err
		}
		oldURL = t.urlOf(c.On)
	case !wire.State{}.IsAsExpected(t.header):
		return result{}, errNoTag()
	}
	returned, err := c.Run(ctx, in)
	if err != nil {
		return result{}, err
	}
	if c.On.View != nil && c.Kind == describe.Write {
		row, found, err := entries.Reread(ctx, c.On.View.Type, c.On.Entry)
		if err != nil {
			return result{}, err
		}
		if now := (entries.Target{Row: row, View: c.On.View}); found && t.urlOf(now) != oldURL {
			return result{status: http.StatusMovedPermanently, shown: location(t.urlOf(now)), subject: c.On}, nil
		}
	}
	outcome, err := t.resultOf(ctx, c, returned)
	if c.Result == nil || c.Result.Kind != describe.Link {
		outcome.subject = c.On
	}
	if c.CacheFor > 0 {
		outcome.cacheControl = "max-age=" + strconv.Itoa(c.CacheFor)
		if t.caller.SignedIn() {
			outcome.cacheControl = "private, " + outcome.cacheControl
		}
	}
	return outcome, err
}

// resultOf takes what a method returned. An entry that the caller may not see is null.
func (t *task) resultOf(ctx context.Context, c entries.Call, returned any) (result, error) {
	if c.Result == nil {
		return result{}, nil
	}
	value, of := model.Typed(returned, c.Result.GoType), c.Result.Target
	if of == nil {
		return result{shown: valueContent{c.Result.Codec, value}}, nil
	}
	if c.Result.Kind == describe.Batch {
		listed, err := entries.ListResult(ctx, of, returned)
		switch {
		case err != nil:
			return result{}, err
		case c.Kind != describe.Read:
			return t.readWholeBatch(ctx, listed)
		}
		return t.readBatch(ctx, listed, "")
	}
	row, found, err := c.Returned(ctx, value)
	if err != nil || !found {
		return result{}, err
	}
	on := t.targetOf(ctx, of, row)
	if c.Kind == describe.Factory && !t.isPlainPost() {
		return result{status: http.StatusCreated, shown: location(t.urlOf(on)), subject: on, lastRead: on}, nil
	}
	s, err := t.requestedShape(of)
	if c.Kind == describe.Factory {
		return result{status: http.StatusCreated, shown: createdContent{entryContent{on: on, shape: s}}, subject: on, lastRead: on}, err
	}
	return result{shown: entryContent{on: on, shape: s, elsewhere: true}, subject: on}, err
}
