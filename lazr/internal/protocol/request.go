// Package protocol speaks Launchpad's protocol. Every way in makes a [Request], and calls
// [Endpoint.Answer].
package protocol

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"reflect"

	"github.com/gantry-ws/gantry/apidoc"
	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// Endpoint serves one version at one path.
type Endpoint struct {
	server  *front.Server
	version *model.Version
	path    string // with no final slash
}

// NewEndpoint serves a version whose root is a path, such as "/1.0".
func NewEndpoint(server *front.Server, version *model.Version, path string) *Endpoint {
	return &Endpoint{server, version, path}
}

// Request is what a client asks of a version, by any way in.
type Request struct {
	BaseURL string // the service's, with no final slash
	Method  string
	Path    string      // escaped, from the version's root
	Query   string      // encoded
	Header  http.Header // for the body's type, conditions and preferences; may be nil
	Body    io.Reader   // nil if there is none
	// Identify tells who is calling. It runs once the address has been read, which
	// decides how many bytes the body may have.
	Identify func(maxBody int64) (core.Caller, error)

	served *core.Served // if set, it is told the resource and the operation
	files  wire.Params  // a step's, beside its body
	docs   *apidoc.Site // if set, a browser is sent a page
	hot    *hotReplies  // if set, the reply may be kept in it
	buffer *[]byte      // if set, the reply's body may be built in it

	resumed *resumption // if set, a worker is making it, and there is no Body
}

// task is a request that has been read whole.
type task struct {
	*address
	// caller keeps the credential's scopes. The context's caller has none, since
	// model code runs only once they have been checked.
	caller core.Caller
	sent   arguments
	header http.Header
	isHead bool
	hot    *hotReplies
	docs   *apidoc.Site

	resumed  bool          // by a worker
	receiver reflect.Value // what a method that runs in no transaction was given

	in  decoder
	out encoder
}

// action is the part of a task that may have to run in a transaction, and so perhaps again.
type action struct {
	run           func(context.Context) (result, error)
	inTransaction bool
}

// Answer takes a request through its stages. A write's reply is made within its transaction,
// so that it shows that write alone, and so that failing to make it undoes the write.
func (e *Endpoint) Answer(ctx context.Context, r Request) (Reply, error) {
	at, err := e.readAddress(r)
	if err != nil {
		return Reply{}, err
	}
	return at.answer(ctx, r)
}

// answer takes a request on from its address.
func (at *address) answer(ctx context.Context, r Request) (Reply, error) {
	r.Identify = at.following(ctx, r.Identify)
	caller, err := at.readCaller(r)
	if err != nil {
		return Reply{}, err
	}
	sent, err := at.readArguments(ctx, r)
	if err != nil {
		return Reply{}, err
	}
	defer sent.form.Close()
	ctx, t := entries.WithCaller(ctx, entries.Unconfined(caller)), newTask(r, at, caller, sent)
	return t.once(ctx, func(key *receipt) (Reply, error) {
		act, err := t.prepare(ctx, key != nil)
		if err != nil {
			return Reply{}, err
		}
		answer := func(ctx context.Context) (Reply, error) {
			outcome, err := act.run(ctx)
			if err != nil {
				return Reply{}, err
			}
			if act.inTransaction {
				entries.NoteLastRead(ctx, outcome.lastRead)
			}
			return t.reply(ctx, outcome)
		}
		if t.resumed {
			return Reply{}, t.conclude(ctx, r.resumed.finish, act.inTransaction, answer)
		}
		return key.transact(ctx, act.inTransaction, answer)
	})
}

func newTask(r Request, at *address, caller core.Caller, sent arguments) *task {
	t := &task{
		address: at, caller: caller, sent: sent, header: r.Header, isHead: r.Method == http.MethodHead, hot: r.hot, docs: r.docs,
		in: decoder{address: at, scopes: caller.Scopes}, out: encoder{address: at, buffer: cmp.Or(r.buffer, new([]byte))}, resumed: r.resumed != nil,
	}
	if t.resumed {
		t.in.meant = r.resumed.meant
	}
	return t
}

// prepare does what it can before any transaction: it refuses, and it does slow work.
func (t *task) prepare(ctx context.Context, hasKey bool) (action, error) {
	if t.callsOperation() && !t.asksForRights() { // whose names are checked once it has been found
		return t.prepareCall(ctx, hasKey)
	}
	switch err := t.checkNames(nil); {
	case t.asksForRights():
		return action{run: t.showRights}, nil
	case err != nil:
		return action{}, err
	case t.route.Atomic && t.becomesJob(nil):
		return t.prepareStepsAsJob(ctx)
	case t.route.Atomic:
		return t.prepareSteps(ctx)
	case t.method == http.MethodGet:
		return action{run: t.get}, nil
	case t.route.Is(describe.File):
		return t.prepareFile(ctx)
	}
	return action{t.patch, true}, nil
}
