package lazr

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// endpoint serves one version at one path.
type endpoint struct {
	service *Service
	view    *view
	path    string // with no final slash
	cookies bool   // whether browsers are known by their cookie here
}

// exchange is one request to an endpoint, or one step of a request to +atomic.
type exchange struct {
	*endpoint
	r      *http.Request
	header http.Header // of the answer
	served *Served

	root        string // the version's absolute URL, with its final slash
	relative    string // the request's escaped path from the root
	route       route
	query       wire.Params
	method      string // after tunnelling; GET for HEAD
	contentType string
	// caller keeps the credential's scopes. The context's caller has none, since
	// model code runs only once they have been checked.
	caller    Caller
	buffer    *[]byte
	embedding bool // whether an entry is being encoded within a plain value

	receipt *receipt // if there is an Idempotency-Key
	written string   // the URL that the entry being written had at first
	// subject is the entry that a write made, returned or changed. It has no view if there is none.
	subject    target
	references map[string]target // within +atomic, the subjects of earlier steps by name
}

func (e *endpoint) serve(w http.ResponseWriter, r *http.Request) {
	if !e.cookies && allowCrossOrigin(w, r) {
		return
	}
	x := &exchange{
		endpoint: e, r: r, header: w.Header(), served: &arrivalOf(r.Context()).served,
		root: BaseURL(r.Context()) + e.path + "/", buffer: takeBuffer(),
	}
	defer returnBuffer(x.buffer)
	answer, err := x.answer(w)
	if err != nil {
		WriteError(w, x.r, err)
		return
	}
	x.send(w, answer)
}

// answer is the path of a request.
func (x *exchange) answer(w http.ResponseWriter) (reply, error) {
	err := x.parse()
	if err == nil {
		err = x.limitBody(w)
	}
	if err == nil {
		err = x.authenticate()
	}
	if err = cmp.Or(x.service.admit(w, x.r, x.caller), err); err == nil { // a refusal counts too
		err = x.checkMethod()
	}
	if err != nil {
		return reply{}, err
	}
	answer, err := x.dispatch(x.r.Context())
	if err != nil {
		return answer, err
	}
	return x.forBrowser(answer)
}

// parse reads the address and the method. It needs no database.
func (x *exchange) parse() (err error) {
	rest, below := strings.CutPrefix(x.r.URL.EscapedPath(), x.path)
	x.relative = strings.TrimPrefix(rest, "/")
	if err := x.service.checkHead(x.r); err != nil {
		return err
	}
	var routed bool
	if x.route, routed = x.view.route(x.relative); !below || !routed {
		return errNoResource()
	}
	if x.query, err = wire.ParseParams(x.r.URL.RawQuery); err != nil {
		return err
	}
	x.method, x.contentType = x.r.Method, x.r.Header.Get("Content-Type")
	method, contentType := x.r.Header.Get("X-HTTP-Method-Override"), x.r.Header.Get("X-Content-Type-Override")
	switch {
	case method == "" && contentType == "", x.route.is(describe.File):
	case x.method == http.MethodPost:
		x.method, x.contentType = cmp.Or(strings.ToUpper(method), x.method), cmp.Or(contentType, x.contentType)
	case contentType != "" && (x.method == http.MethodPut || x.method == http.MethodPatch):
		return Errorf(http.StatusBadRequest, "X-Content-Type-Override can only be used with a POST request.")
	}
	if x.method == http.MethodHead {
		x.method = http.MethodGet
	}
	x.served.Resource, x.served.Operation = x.route.resource(), operationFor(x.method)
	return nil
}

func (x *exchange) limitBody(w http.ResponseWriter) error {
	limit := x.service.limits.Body
	if x.method == http.MethodPut && x.route.is(describe.File) || x.method == http.MethodPost && wire.MediaType(x.contentType) == wire.Multipart {
		limit = x.service.limits.Upload
	}
	if x.r.ContentLength > limit {
		return wire.TooLarge(limit)
	}
	if x.r.Body != http.NoBody {
		x.r.Body = http.MaxBytesReader(w, x.r.Body, limit)
	}
	return nil
}

func (x *exchange) authenticate() error {
	caller, err := x.service.authenticate(x.r, x.cookies)
	if err == nil {
		x.caller, x.r = caller, x.r.WithContext(withCaller(x.r.Context(), caller.unconfined()))
	}
	return err
}

// checkMethod refuses what no entry of the type would answer, and what the
// credential can never do, before any body is read or lock taken.
func (x *exchange) checkMethod() error {
	if allowed := x.route.methods(); !slices.Contains(allowed, x.method) {
		return notAllowed(x.header, allowed)
	}
	if x.method == http.MethodGet {
		return nil
	}
	if !x.caller.SignedIn() && !x.route.takesAnonymousWrites(x.view) {
		return errSignIn()
	}
	return x.caller.unconfined().requireWrite()
}

func notAllowed(header http.Header, allowed []string) error {
	list := strings.Join(allowed, ", ")
	header.Set("Allow", list)
	return Errorf(http.StatusMethodNotAllowed, "This resource answers only %s.", list)
}

func (x *exchange) dispatch(ctx context.Context) (reply, error) {
	switch {
	case x.route.atomic:
		return x.postAtomic(ctx)
	case x.route.start == nil:
		return x.getRoot()
	case x.method == http.MethodPost:
		return x.post(ctx)
	case x.method == http.MethodDelete && x.route.field == nil:
		return x.write(ctx, "", arguments{})
	case x.method == http.MethodGet && (x.route.operation != "" || x.query.Named("ws_op") != nil):
		return x.read(ctx)
	}
	if err := x.caller.requireScope(nil); err != nil {
		return reply{}, err
	}
	switch {
	case x.method == http.MethodGet:
		return x.get(ctx)
	case x.route.is(describe.File):
		return x.writeFile(ctx)
	case x.route.field != nil:
		return x.writeField(ctx)
	default:
		return x.patch(ctx)
	}
}

// allowCrossOrigin lets pages of any origin call with a token, never with cookies.
// It reports whether the request was a preflight, which it has then answered.
func allowCrossOrigin(w http.ResponseWriter, r *http.Request) bool {
	header := w.Header()
	setHeader(header, "Access-Control-Allow-Origin", "*")
	if r.Method != http.MethodOptions || r.Header.Get("Access-Control-Request-Method") == "" {
		setHeader(header, "Access-Control-Expose-Headers", "*")
		return false
	}
	header.Set("Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, PATCH, DELETE")
	header.Set("Access-Control-Allow-Headers", "Authorization, *") // the wildcard leaves Authorization out
	header.Set("Access-Control-Max-Age", "86400")
	w.WriteHeader(http.StatusNoContent)
	return true
}
