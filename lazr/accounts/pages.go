package accounts

import (
	"bytes"
	"context"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"errors"
	"html/template"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
)

// Mount adds the OAuth endpoints and the pages to a service.
func (a *Accounts) Mount(service *lazr.Service) {
	service.Mount("/+request-token", flowStep(a.issueRequestToken))
	service.Mount("/+access-token", flowStep(a.exchangeToken))
	service.Mount("/+authorize-token", a.page(signedIn(a.showReview), signedIn(a.review)))
	service.Mount("/+tokens", a.page(signedIn(a.showTokens), signedIn(a.changeTokens)))
	service.Mount("/+login", a.page(a.showLogin, a.login))
	service.Mount("/+logout", a.page(func(v *visit) error { return v.redirect(v.Prefix + "/+tokens") }, a.logout))

	// A program may have had these paths first.
	server := front.ServerOf(service.Context(context.Background(), lazr.Caller{}))
	offerPage(server, "/+password", a.page(signedIn(a.showPassword), signedIn(a.changePassword)))
	a.offerOAuth2(server)
	server.Accounts, server.SignIn, a.service = a, lent{a}, service
}

func offerPage(server *front.Server, path string, page http.Handler) {
	server.Offer(path, front.Mount{Serve: func(w http.ResponseWriter, r *http.Request) error {
		page.ServeHTTP(w, r)
		return nil
	}})
}

//go:embed pages
var pageFiles embed.FS

type pages struct {
	title     string
	templates *template.Template
	style     template.CSS
	styleHash string
}

func loadPages(title string) (*pages, error) {
	style, err := pageFiles.ReadFile("pages/style.css")
	if err != nil {
		return nil, err
	}
	hash := sha256.Sum256(style)
	templates, err := template.ParseFS(pageFiles, "pages/*.html")
	return &pages{title, templates, template.CSS(style), base64.StdEncoding.EncodeToString(hash[:])}, err
}

// maxForm is the most bytes in a form sent to a page or a token endpoint.
const maxForm = 64 << 10

// visit is a request for a page. Templates read its exported fields.
type visit struct {
	w           http.ResponseWriter
	r           *http.Request
	pages       *pages
	formTargets string

	Service string
	Style   template.CSS
	Prefix  string // the base URL's path
	User    lazr.Caller
	Problem string
	Page    any // the template's own data
}

func (a *Accounts) page(get, post func(*visit) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Cache-Control", "no-store")
		header.Set("X-Frame-Options", "DENY")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		v := &visit{w: w, r: r, pages: a.pages, formTargets: "'self'", Service: a.pages.title, Style: a.pages.style}
		v.Prefix = strings.TrimSuffix(lazr.RequestURL(r).EscapedPath(), r.URL.EscapedPath())
		var err error
		if v.User, err = a.AuthenticateCookie(r); err == nil {
			v.r = r.WithContext(entries.WithCaller(r.Context(), v.User))
			err = v.dispatch(get, post)
		}
		if err != nil {
			if err := v.showProblem(err, "problem", nil); err != nil {
				lazr.WriteError(w, r, err)
			}
		}
	}
}

func (v *visit) dispatch(get, post func(*visit) error) error {
	handle := get
	switch v.r.Method {
	case http.MethodGet, http.MethodHead:
	case http.MethodPost:
		if !lazr.SameOrigin(v.r) {
			return lazr.Errorf(http.StatusForbidden, "This form was sent from another site, so nothing was done.")
		}
		handle, v.r.Body = post, http.MaxBytesReader(v.w, v.r.Body, maxForm)
	default:
		v.w.Header().Set("Allow", "GET, HEAD, POST")
		return lazr.Errorf(http.StatusMethodNotAllowed, "This page answers only GET and POST.")
	}
	if err := v.r.ParseForm(); err != nil {
		return lazr.Errorf(http.StatusBadRequest, "The address or the form could not be read: %v.", err)
	}
	return handle(v)
}

// signedIn sends a visitor who is not signed in to do so, and then back.
func signedIn(handle func(*visit) error) func(*visit) error {
	return func(v *visit) error {
		if v.User.SignedIn() {
			return handle(v)
		}
		return v.redirect(v.Prefix + "/+login?next=" + url.QueryEscape(lazr.RequestURL(v.r).RequestURI()))
	}
}

func (v *visit) redirect(target string) error {
	v.w.Header().Set("Location", target)
	v.w.WriteHeader(http.StatusSeeOther)
	return nil
}

func (v *visit) showProblem(problem error, name string, page any) error {
	refusal := lazr.AsError(v.r.Context(), problem)
	v.Problem = refusal.Error()
	if wait, ok := errors.AsType[tooManyGuesses](problem); ok {
		v.w.Header().Set("Retry-After", strconv.Itoa(int(time.Duration(wait)/time.Second)+1))
	}
	return v.show(refusal.Status, name, page)
}

func (v *visit) show(status int, name string, page any) error {
	v.Page = page
	var body bytes.Buffer
	if err := v.pages.templates.ExecuteTemplate(&body, name+".html", v); err != nil {
		return err
	}
	header := v.w.Header()
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Security-Policy", "default-src 'none'; img-src data:; style-src 'sha256-"+v.pages.styleHash+
		"'; form-action "+v.formTargets+"; frame-ancestors 'none'; base-uri 'none'")
	v.w.WriteHeader(status)
	v.w.Write(body.Bytes())
	return nil
}
