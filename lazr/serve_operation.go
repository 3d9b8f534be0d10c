package lazr

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"strconv"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// call is an operation with its target, which the caller may call.
type call struct {
	*operationView
	on target // has no view for a collection's operation
}

func (c call) receiverValue() any {
	if c.on.view == nil {
		return c.receiver
	}
	return c.on.Entry.Interface()
}

// operationName reads the name from the path, or else from ws.op.
func (x *exchange) operationName(params wire.Params) (string, error) {
	given := params.Named("ws_op")
	switch {
	case x.route.operation != "":
		return x.route.operation, nil
	case len(given) > 1:
		return "", Errorf(http.StatusBadRequest, "Expected a single operation: ws.op is given %d times.", len(given))
	case len(given) == 0 || given[0].Text == "":
		return "", Errorf(http.StatusBadRequest, "No operation name given.")
	}
	return given[0].Text, nil
}

// findCall resolves the target, finds its operation and authorizes the caller.
func (x *exchange) findCall(ctx context.Context, name string) (c call, err error) {
	switch {
	case x.route.entry == nil:
		c.operationView = x.route.start.collection.operations[name]
	case x.route.field == nil:
		if c.on, err = x.route.resolve(ctx, false); err != nil {
			return c, err
		}
		c.operationView = c.on.view.operations[name]
	}
	switch {
	case c.operationView == nil && name == "":
		own := x.route
		own.entry = c.on.view.alone()
		return c, notAllowed(x.header, own.methods())
	case c.operationView == nil && x.route.operation != "":
		return c, NotFound("No such operation: %s", codec.Excerpt(name))
	case c.operationView == nil || (c.kind == describe.Read) != (x.method == http.MethodGet):
		return c, Errorf(http.StatusBadRequest, "No such operation: %s", codec.Excerpt(name))
	}
	x.served.Operation = cmp.Or(c.name, x.served.Operation)
	return c, c.authorize(withCaller(ctx, x.caller), c.receiverValue())
}

func (op *operation) authorize(ctx context.Context, receiver any) error {
	caller := CallerOf(ctx)
	if err := caller.requireScope(op.scopes); err != nil {
		return err
	}
	ctx = withCaller(ctx, caller.unconfined())
	switch deed := "call " + op.life.name(); {
	case op.kind == describe.Destructor:
		return op.allow.requireWriter(ctx, receiver, "delete this")
	case op.kind != describe.Read:
		return op.allow.requireWriter(ctx, receiver, deed)
	case op.allow != nil:
		return op.allow.require(ctx, caller.unconfined().Viewer(), receiver, deed)
	}
	return nil
}

// read answers a GET that names an operation.
func (x *exchange) read(ctx context.Context) (reply, error) {
	name, err := x.operationName(x.query)
	if err != nil {
		return reply{}, err
	}
	c, err := x.findCall(ctx, name)
	if err != nil {
		return reply{}, err
	}
	in, err := x.preparedArguments(ctx, c, arguments{form: x.query})
	if err != nil {
		return reply{}, err
	}
	result, err := c.method.call(ctx, c.receiverValue(), in.Interface())
	if err != nil {
		return reply{}, err
	}
	answer, err := x.resultReply(ctx, c, result)
	if c.cacheFor > 0 {
		answer.cacheControl = "max-age=" + strconv.Itoa(c.cacheFor)
		if x.caller.SignedIn() {
			answer.cacheControl = "private, " + answer.cacheControl
		}
	}
	return answer, err
}

// post reads the whole body before the transaction, which no client may hold open.
func (x *exchange) post(ctx context.Context) (reply, error) {
	sent, err := x.readArguments()
	if err != nil {
		return reply{}, err
	}
	defer sent.form.Close()
	name, err := x.operationName(sent.complete(x.query))
	if err != nil {
		return reply{}, err
	}
	return x.once(ctx, sent, func() (reply, error) { return x.write(ctx, name, sent) })
}

func (x *exchange) readArguments() (sent arguments, err error) {
	if limits := x.service.limits; wire.MediaType(x.contentType) != wire.JSON {
		sent.form, err = wire.ReadForm(x.r.Body, x.contentType, limits.Body)
	} else if x.r.ContentLength != 0 {
		sent.object, err = wire.ReadObject(x.r.Body, x.contentType, limits.bounds())
	}
	return sent, err
}

// preparedCall is a call with its arguments, ready for its transaction.
type preparedCall struct {
	call
	sent arguments
	in   reflect.Value
}

// write calls a write, factory or destructor operation.
func (x *exchange) write(ctx context.Context, name string, sent arguments) (reply, error) {
	c, err := x.findCall(ctx, name)
	if err != nil {
		return reply{}, err
	}
	if c.outsideTransaction {
		return x.writeOutsideTransaction(ctx, c, sent)
	}
	in, err := x.preparedArguments(ctx, c, sent)
	if err != nil {
		return reply{}, err
	}
	return x.transact(ctx, func(ctx context.Context) (reply, error) { return x.runPrepared(ctx, preparedCall{c, sent, in}) })
}

// writeOutsideTransaction refuses first all that it can, since nothing can be undone.
func (x *exchange) writeOutsideTransaction(ctx context.Context, c call, sent arguments) (reply, error) {
	if x.receipt != nil || x.service.db.Writing(ctx) {
		return reply{}, Errorf(http.StatusBadRequest, "This operation works outside the database, so it can neither have an Idempotency-Key nor be a step of +atomic.")
	}
	if c.result != nil && c.result.target != nil {
		_, badShape := x.requestedShape(c.result.target)
		_, badList := x.refined(ctx, listing{model: c.result.target})
		if err := errors.Join(badShape, badList); err != nil {
			return reply{}, err
		}
	}
	in, err := x.preparedArguments(ctx, c, sent)
	if err != nil {
		return reply{}, err
	}
	arrived := arrivalOf(ctx)
	arrived.changed.Store(true)
	arrived.clock.stop()
	return x.run(ctx, c, in)
}

// runPrepared reads the call's entries again, since they may have changed meanwhile.
func (x *exchange) runPrepared(ctx context.Context, prepared preparedCall) (reply, error) {
	current, err := x.findCall(ctx, prepared.name)
	if err != nil {
		return reply{}, err
	}
	if current.operation != prepared.operation {
		return reply{}, Conflict("The entry changed its type during the request.")
	}
	if err := x.bindEntries(ctx, current, prepared.sent, prepared.in); err != nil {
		return reply{}, err
	}
	return x.run(ctx, current, prepared.in)
}

func (x *exchange) run(ctx context.Context, c call, in reflect.Value) (reply, error) {
	if c.on.view == nil {
		result, err := c.method.call(ctx, c.receiver, in.Interface())
		if err != nil {
			return reply{}, err
		}
		return x.resultReply(ctx, c, result)
	}
	if err := x.checkIfMatch(ctx, c.on, x.entryReply); err != nil {
		return reply{}, err
	}
	m := c.on.view.model
	x.subject, x.written = c.on, x.urlOf(c.on)
	result, err := c.runOnEntry(ctx, in)
	if err != nil {
		return reply{}, err
	}
	if c.kind == describe.Write {
		row, found, err := m.reread(ctx, c.on.Entry)
		if err != nil {
			return reply{}, err
		}
		if found && x.hasMoved(m, row) {
			return x.locationReply(http.StatusMovedPermanently, x.targetOf(ctx, m, row)), nil
		}
	}
	return x.resultReply(ctx, c, result)
}

// hasMoved reports whether the entry that was written now has another URL.
func (x *exchange) hasMoved(m *model, now query.Row) bool {
	return string(x.appendLink(nil, m, now.Entry)) != x.written
}

// runOnEntry calls the method and saves what it changed in its receiver.
func (c call) runOnEntry(ctx context.Context, in reflect.Value) (result any, err error) {
	m := c.on.view.model
	invoke := func() error {
		result, err = c.method.call(ctx, c.on.Entry.Interface(), in.Interface())
		if err != nil || c.kind != describe.Write {
			return err
		}
		return m.modified(ctx, c.on.Entry)
	}
	if c.outsideTransaction {
		err = invoke()
		return result, err
	}
	changed, err := m.update(ctx, c.on.Entry, invoke)
	if err == nil && (changed || c.kind == describe.Write) {
		err = m.requireAfter(ctx, c.after, c.on.Entry)
	}
	return result, err
}

func (x *exchange) resultReply(ctx context.Context, c call, result any) (reply, error) {
	if c.result == nil {
		return nullReply(), nil
	}
	value, of := typed(result, c.result.goType), c.result.target
	switch c.result.kind {
	case describe.Batch:
		entries, err := of.listingFrom(ctx, result)
		if err != nil {
			return reply{}, err
		}
		if c.kind != describe.Read {
			return x.wholeBatchReply(ctx, entries)
		}
		return x.batchReply(ctx, entries, "")
	case describe.Link:
		return x.entryResultReply(ctx, c, value)
	default:
		body, err := x.appendValue(ctx, nil, c.result.codec, value)
		return reply{body: body}, err
	}
}

// entryResultReply answers null for an entry that the caller may not see.
func (x *exchange) entryResultReply(ctx context.Context, c call, entry reflect.Value) (reply, error) {
	if c.kind == describe.Factory && entry.IsNil() {
		return reply{}, fmt.Errorf("the factory %s returned neither an entry nor an error", c.name)
	}
	row, found, err := c.result.target.ifVisible(ctx, entry)
	switch {
	case err != nil:
	case c.mustSeeMade && !x.caller.SignedIn() && c.afterMaking.audience != Anyone:
		err = errSignIn()
	case c.mustSeeMade && !found && !c.outsideTransaction:
		err = Forbidden("You may not make a %s that you cannot see, so nothing was changed.", c.result.target.noun())
	case c.kind == describe.Factory:
		err = c.result.target.requireAfter(ctx, c.afterMaking, entry)
	}
	if err != nil || !found {
		x.subject = target{}
		return nullReply(), err
	}
	t := x.targetOf(ctx, c.result.target, row)
	x.subject = t
	if c.kind == describe.Factory {
		return x.locationReply(http.StatusCreated, t), nil
	}
	answer, err := x.shapedReply(ctx, t)
	return reply{body: answer.body}, err // the ETag is not this URL's
}

// checkIfMatch refuses a write unless show gives the entry as the client last saw it.
func (x *exchange) checkIfMatch(ctx context.Context, t target, show func(context.Context, target) (reply, error)) error {
	if x.r.Header["If-Match"] == nil {
		return nil
	}
	current, err := show(ctx, t)
	if err != nil {
		return err
	}
	return x.requireCurrent(current.etag)
}

func (x *exchange) requireCurrent(etag string) error {
	if wire.MayWrite(x.r.Header.Values("If-Match"), etag) {
		return nil
	}
	return errStale()
}

func errStale() error {
	return Errorf(http.StatusPreconditionFailed, "This has changed since you read it. Read it again, then repeat your change.")
}
