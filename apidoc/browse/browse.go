// Package browse is the data browser: the pages under /api/VERSION/ in which people read and
// change a service's entries. It knows a service only by its description and its HTTP API, so a
// page shows and offers no more than its caller could get from that.
//
// The server makes every page from what it reads. All writes are sent by the browser, straight to the API.
//
// Every lazr.Service serves these pages. Call this package only to serve them from elsewhere.
package browse

import (
	"bytes"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// Visit is what a page needs besides its request.
type Visit struct {
	Version *describe.Version
	BaseURL string // the service's, with no final slash
	User    string // who is signed in, if anyone
	// API answers GET and HEAD for paths under /api/VERSION/, as that user. Its requests have
	// the context of the page's.
	API http.Handler
}

const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; " +
	"form-action 'self'; frame-ancestors 'none'; base-uri 'none'"

// formParameter names the form that a page is to be. It means nothing to the API.
const formParameter = "ws.form"

// visit is one request for a page. A path here is escaped and relative to the version's root.
type visit struct {
	Visit
	request *http.Request
	prefix  string // the path of BaseURL
	mount   string // the version's root, within the service
	path    string // of the resource
	op      string // the operation that is asked for, if any
	query   query
}

// Serve answers a GET for a path under /api/VERSION/ with a page, also if the API refuses it. It
// writes nothing if it returns an error. The pages need [ServeAsset], and the docs beside it.
func Serve(w http.ResponseWriter, r *http.Request, visiting Visit) error {
	base, err := url.Parse(visiting.BaseURL)
	if err != nil {
		return err
	}
	v := &visit{Visit: visiting, request: r, prefix: base.EscapedPath(), mount: "/api/" + visiting.Version.Name + "/"}
	p, err := v.page()
	status := http.StatusOK
	if refused, ok := errors.AsType[*refusal](err); ok {
		p, status = v.refusalPage(refused), refused.Status
	} else if err != nil {
		return err
	}
	header := w.Header()
	header.Set("Cache-Control", "no-store")
	header.Set("Vary", "Accept, Authorization, Cookie")
	if p.redirect != "" {
		header.Set("Location", p.redirect)
		w.WriteHeader(http.StatusSeeOther)
		return nil
	}
	var body bytes.Buffer
	if err := v.render(&body, p); err != nil {
		return err
	}
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Security-Policy", policy)
	header.Set("Referrer-Policy", "same-origin")
	header.Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	w.Write(body.Bytes())
	return nil
}

// readAddress reports whether the query had blanks, as a form leaves them.
func (v *visit) readAddress() (hadBlanks bool, err error) {
	v.path = strings.Trim(strings.TrimPrefix(v.request.URL.EscapedPath()+"/", v.mount), "/")
	if v.query, hadBlanks, err = parseQuery(v.request.URL.RawQuery); err != nil {
		return false, &refusal{Status: http.StatusBadRequest, Detail: "The address's query cannot be read: " + err.Error()}
	}
	v.op, v.query = v.query.get("ws.op"), v.query.without("ws.op", "ws.accept", "ws.expand", "ws.show")
	if path, op, found := strings.Cut(v.path, "/+op/"); found {
		v.path, v.op = path, unescaped(op)
	}
	return hadBlanks, nil
}

func (v *visit) page() (page, error) {
	if hadBlanks, err := v.readAddress(); err != nil || hadBlanks {
		return page{redirect: v.here(v.query)}, err
	}
	if v.path == "" {
		return v.homePage()
	}
	on, err := v.resource(v.path)
	switch form := v.query.get(formParameter); {
	case err != nil:
		return page{}, err
	case unescaped(on.path) != unescaped(v.path): // an alias, or a link that has been followed
		v.path = on.path
		return page{redirect: v.here(v.query)}, nil
	case v.op != "":
		return v.operationPage(on)
	case on.listed != nil && strings.HasPrefix(form, choicesForm):
		return v.choicesFragment(on, form)
	case on.listed != nil:
		return v.collectionPage(on)
	case form != "":
		return v.entryForm(on, form)
	default:
		return v.entryPage(on)
	}
}

// href is the address of a path's page. It has no host, so that it works under any.
func (v *visit) href(path string) string { return v.prefix + v.mount + path }

// asked is the path of what the request is for, with any operation.
func (v *visit) asked() string {
	if v.op == "" {
		return v.path
	}
	return operationPath(v.path, v.op)
}

// here is the address of this page with another query.
func (v *visit) here(q query) string { return v.href(v.asked()) + q.String() }

// pathOf reports whether a link is to this version, and then gives its path.
func (v *visit) pathOf(link string) (string, bool) { return strings.CutPrefix(link, v.BaseURL+v.mount) }

func operationPath(path, name string) string { return path + "/+op/" + url.PathEscape(name) }

func unescaped(path string) string {
	if plain, err := url.PathUnescape(path); err == nil {
		return plain
	}
	return path
}
