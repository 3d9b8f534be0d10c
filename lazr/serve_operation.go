package lazr

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"reflect"
	"strconv"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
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
		return c, notAllowed(x.w, own.methods())
	case c.operationView == nil && x.route.operation != "":
		return c, NotFound("No such operation: %s", codec.Excerpt(name))
	case c.operationView == nil || (c.kind == describe.Read) != (x.method == http.MethodGet):
		return c, Errorf(http.StatusBadRequest, "No such operation: %s", codec.Excerpt(name))
	}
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
	var sent arguments
	var err error
	if wire.MediaType(x.contentType) != wire.JSON {
		sent.form, err = wire.ReadForm(x.r.Body, x.contentType, x.service.maxBody)
		defer sent.form.Close()
	} else if x.r.ContentLength != 0 {
		sent.object, err = wire.ReadObject(x.r.Body, x.contentType)
	}
	if err != nil {
		return reply{}, err
	}
	name, err := x.operationName(sent.complete(x.query))
	if err != nil {
		return reply{}, err
	}
	return x.write(ctx, name, sent)
}

// write calls a write, factory or destructor operation.
func (x *exchange) write(ctx context.Context, name string, sent arguments) (answer reply, err error) {
	c, err := x.findCall(ctx, name)
	if err != nil {
		return answer, err
	}
	in, err := x.preparedArguments(ctx, c, sent)
	if err != nil {
		return answer, err
	}
	if c.outsideTransaction {
		return x.run(ctx, c, in)
	}
	err = Transact(ctx, func(ctx context.Context) error {
		// The entries read so far may have changed since, so all are read again.
		current, err := x.findCall(ctx, name)
		if err != nil {
			return err
		}
		if current.operation != c.operation {
			return Conflict("The entry changed its type during the request.")
		}
		if err := x.bindEntries(ctx, current, sent, in); err != nil {
			return err
		}
		answer, err = x.run(ctx, current, in)
		return err
	})
	return answer, err
}

func (x *exchange) run(ctx context.Context, c call, in reflect.Value) (reply, error) {
	if c.on.view == nil {
		result, err := c.method.call(ctx, c.receiver, in.Interface())
		if err != nil {
			return reply{}, err
		}
		return x.resultReply(ctx, c, result)
	}
	if err := x.checkIfMatch(ctx, c.on); err != nil {
		return reply{}, err
	}
	m := c.on.view.model
	oldPath := m.appendPath(nil, c.on.Entry)
	result, err := c.runOnEntry(ctx, in)
	if err != nil {
		return reply{}, err
	}
	if c.kind == describe.Write {
		row, found, err := m.reread(ctx, c.on.Entry)
		if err != nil {
			return reply{}, err
		}
		if found && !bytes.Equal(oldPath, m.appendPath(nil, row.Entry)) {
			return x.locationReply(http.StatusMovedPermanently, x.targetOf(ctx, m, row)), nil
		}
	}
	return x.resultReply(ctx, c, result)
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
	} else {
		err = m.update(ctx, c.on.Entry, invoke)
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
		return reply{body: c.result.codec.Append(nil, value)}, nil
	}
}

// entryResultReply answers null for an entry that the caller may not see.
func (x *exchange) entryResultReply(ctx context.Context, c call, entry reflect.Value) (reply, error) {
	if c.kind == describe.Factory && entry.IsNil() {
		return reply{}, fmt.Errorf("the factory %s returned neither an entry nor an error", c.name)
	}
	row, found, err := c.result.target.ifVisible(ctx, entry)
	if err != nil || !found {
		return nullReply(), err
	}
	t := x.targetOf(ctx, c.result.target, row)
	if c.kind == describe.Factory {
		return x.locationReply(http.StatusCreated, t), nil
	}
	answer, err := x.entryReply(ctx, t)
	return reply{body: answer.body}, err // the ETag is not this URL's
}

// checkIfMatch refuses a write to an entry that is not as the client last saw it.
func (x *exchange) checkIfMatch(ctx context.Context, t target) error {
	if x.r.Header.Get("If-Match") == "" {
		return nil
	}
	current, err := x.entryReply(ctx, t)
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
