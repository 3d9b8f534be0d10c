package changes_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/client"
	"github.com/gantry-ws/gantry/lazr/internal/browsertest"
	"github.com/gantry-ws/gantry/lazr/internal/changelog"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// listener reads a stream only when it is asked to.
type listener struct {
	t      *testing.T
	status int
	body   io.ReadCloser
	lines  *bufio.Scanner
}

// listen takes headers as names and values in turn.
func listen(t *testing.T, s *lazrtest.Server, query string, headers ...string) *listener {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, s.URL+"/1.0/+changes?"+query, nil)
	must(t, err)
	for request.Header.Set("Accept", "text/event-stream"); len(headers) > 0; headers = headers[2:] {
		request.Header.Set(headers[0], headers[1])
	}
	response, err := new(http.Transport).RoundTrip(request)
	must(t, err)
	t.Cleanup(func() { response.Body.Close() })
	return &listener{t, response.StatusCode, response.Body, bufio.NewScanner(response.Body)}
}

// next returns the zero event if the stream ends.
func (l *listener) next() (e event) {
	for id := ""; l.lines.Scan(); {
		if name, value, _ := strings.Cut(l.lines.Text(), ": "); name == "id" {
			id = value
		} else if name == "data" {
			must(l.t, json.Unmarshal([]byte(value), &e))
			assert.Equal(l.t, id, e.Cursor)
			break
		}
	}
	return e
}

func asAda(s *lazrtest.Server) []string {
	return []string{"Authorization", "Bearer " + s.Token("ada", accounts.TokenOptions{}).Bearer}
}

func TestAStreamHearsAnotherServerAndResumes(t *testing.T) {
	each(t, func(t *testing.T, s *lazrtest.Server, c cast) {
		c.ada.create("spaces", object{"name": "past", "is_open": true})
		first := listen(t, lazrtest.StartWith(t, office(), s.Options), "type=space")
		c.ada.create("spaces", object{"name": "den"})
		c.ada.create("spaces", object{"name": "a", "is_open": true})
		c.ada.create("tasks", object{"space": "/spaces/a"})
		c.ada.remove("spaces/a")
		heard := first.next()
		assert.Equal(t, "created spaces/a, gone spaces/a", fmt.Sprint(heard, ", ", first.next()))

		second := listen(t, s, "after="+c.anyone.cursor, "Last-Event-ID", heard.Cursor)
		assert.Equal(t, "created tasks/1", second.next().String())
	})
}

func TestAStreamEndsWithItsCredential(t *testing.T) {
	each(t, func(t *testing.T, s *lazrtest.Server, c cast) {
		token := s.Token("ada", accounts.TokenOptions{})
		revoked, kept := listen(t, s, "", "Authorization", "Bearer "+token.Bearer), listen(t, s, "", asAda(s)...)
		must(t, s.Instance.Accounts.RevokeToken(t.Context(), "ada", token.Token))
		c.ada.create("spaces", object{"name": "den"})
		assert.Zero(t, revoked.next())
		assert.Equal(t, "created spaces/den", kept.next().String())

		must(t, s.Instance.Accounts.Disable(t.Context(), "ada"))
		assert.Zero(t, kept.next(), "it ends though nothing has changed")
		assert.Empty(t, s.Log())
	})
}

func TestListenersAreLimitedAndEndWithTheServer(t *testing.T) {
	t.Parallel()
	program := lazrtest.WithFlags(t, office(), "--listeners=3", "--listeners-per-caller=2")
	s := lazrtest.Start(t, program)
	stop, err := program.OnServe(t.Context(), s.Instance)
	must(t, err)
	open := []*listener{listen(t, s, "", asAda(s)...), listen(t, s, "", asAda(s)...)}
	assert.Equal(t, http.StatusTooManyRequests, listen(t, s, "", asAda(s)...).status)
	leaving := listen(t, s, "")
	assert.Equal(t, http.StatusServiceUnavailable, listen(t, s, "").status)
	leaving.body.Close()
	for listen(t, s, "").status != http.StatusOK { // until the server has seen it go
		time.Sleep(10 * time.Millisecond)
	}
	must(t, stop(t.Context()))
	for _, l := range open {
		assert.Equal(t, http.StatusOK, l.status)
		assert.Zero(t, l.next())
	}
	assert.Equal(t, http.StatusServiceUnavailable, listen(t, s, "").status)

	_, err = lazrtest.WithFlags(t, office(), "--keep-changes=0", "--listeners=0").OnServe(t.Context(), s.Instance)
	assert.ErrorContains(t, err, "--keep-changes is 0s")
	assert.ErrorContains(t, err, "--listeners and")
}

// stuck is a client's connection that takes nothing after the start of its stream.
type stuck struct {
	*httptest.ResponseRecorder
	opened, freed chan struct{}
}

func (w stuck) Write(p []byte) (int, error) {
	if w.Body.Len() == 0 {
		close(w.opened)
		return w.ResponseRecorder.Write(p)
	}
	<-w.freed
	return 0, io.ErrClosedPipe
}

func TestABrowserThatReconnectsInAnOutageIsToldToTryAgain(t *testing.T) {
	t.Parallel()
	cluster := storetest.OwnCluster(t)
	s := lazrtest.StartWith(t, office(), app.Options{DB: cluster.URL})
	ada := asAda(s)
	resuming := append([]string{"Last-Event-ID", following(t, s.As("ada")).cursor}, ada...)
	must(t, lazr.Insert(s.Context("ada"), &space{Name: "hall"}))
	must(t, cluster.Stop())
	assert.Equal(t, http.StatusServiceUnavailable, listen(t, s, "", ada...).status)
	told := listen(t, s, "", resuming...)
	body, err := io.ReadAll(told.body)
	must(t, err)
	assert.Equal(t, http.StatusOK, told.status)
	assert.Contains(t, string(body), "\nretry: 5000\n")

	must(t, cluster.Start())
	var heard event
	for tries := 0; heard.Kind == "" && tries < 50; tries++ { // a connection may yet be found broken
		heard = listen(t, s, "", resuming...).next()
	}
	assert.Equal(t, "created spaces/hall", heard.String())
	assert.Equal(t, http.StatusBadRequest, listen(t, s, "", "Last-Event-ID", "nonsense").status)
}

func TestASlowListenerHoldsNothingUp(t *testing.T) {
	each(t, func(t *testing.T, s *lazrtest.Server, c cast) {
		w, ended := stuck{httptest.NewRecorder(), make(chan struct{}), make(chan struct{})}, make(chan struct{})
		go func() {
			defer close(ended)
			s.Instance.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/1.0/+changes?ws.accept=text/event-stream", nil))
		}()
		<-w.opened
		quick := listen(t, s, "")
		for i := range 5 {
			c.ada.create("spaces", object{"name": fmt.Sprint("s", i), "is_open": true})
			assert.Equal(t, fmt.Sprint("created spaces/s", i), quick.next().String())
		}
		close(w.freed)
		<-ended
	})
}

func TestAStreamOutlastsTheLimitOnARequestsTime(t *testing.T) {
	t.Parallel()
	writing := lazrtest.Start(t, office())
	options := writing.Options
	options.Limits = lazr.Limits{Time: 5 * time.Second, Stall: 5 * time.Second}
	quiet := listen(t, lazrtest.StartWith(t, office(), options), "")
	time.Sleep(options.Limits.Time + 100*time.Millisecond)
	must(t, lazr.Insert(writing.Context("ada"), &space{Name: "late", IsOpen: true}))
	assert.Equal(t, "created spaces/late", quiet.next().String())
}

func TestCallersWhoseRulesAgreeShareTheirQueries(t *testing.T) {
	each(t, func(t *testing.T, s *lazrtest.Server, _ cast) {
		ctx, first, second := s.Context("ada"), logOf(s).Follow(), logOf(s).Follow()
		defer first.Close()
		defer second.Close()
		for news, _ := first.Next(ctx, 0); news.Revocations == (changelog.Revocations{}); news, _ = first.Next(ctx, 0) {
			<-news.More // until the log's end is known
		}
		news, _ := first.Next(ctx, 0)
		must(t, lazr.Insert(ctx, &space{Name: "hall", IsOpen: true}))
		<-news.More
		news, err := first.Next(ctx, 0)
		must(t, err)
		require.Len(t, news.Changes, 1)
		again, err := second.Next(ctx, 0)
		must(t, err)
		before := s.Instance.DB.Statements()
		for id := range int64(1000) { // tokens for public data, of as many accounts
			told, err := [][]*changelog.Change{news.Changes, again.Changes}[id%2][0].Tell(ctx, lazr.Caller{ID: 1 + id}, entries.StoreOf(ctx).Versions[0])
			must(t, err)
			require.NotNil(t, told)
		}
		assert.Less(t, s.Instance.DB.Statements()-before, int64(500)) // the log's own polling counts too
	})
}

func TestACallerWithARuleOfTheirOwnCostsOneQueryUntilTheEntryChanges(t *testing.T) {
	each(t, func(t *testing.T, s *lazrtest.Server, c cast) {
		const callers = 200
		ctx := s.Context("ada")
		tellAll := func() (hearers int, statements int64) {
			found, err := logOf(s).Read(ctx, 0, 1)
			must(t, err)
			before := s.Instance.DB.Statements()
			for id := range int64(callers) {
				told, err := found[0].Tell(ctx, lazr.Caller{ID: 1000 + id, Name: "someone", Private: true}, entries.StoreOf(ctx).Versions[0])
				if must(t, err); told != nil {
					hearers++
				}
			}
			return hearers, s.Instance.DB.Statements() - before
		}
		c.ada.create("spaces", object{"name": "hall", "is_open": true})
		hearers, statements := tellAll()
		assert.Equal(t, callers, hearers)
		assert.Less(t, statements, int64(callers*3/2))

		c.ada.patch("spaces/hall", object{"is_open": false})
		hearers, _ = tellAll()
		assert.Zero(t, hearers)
	})
}

func TestAnIdleServerCommitsNothing(t *testing.T) {
	t.Parallel()
	// On PostgreSQL a write takes a transaction id, and no other test shares this cluster.
	program := lazrtest.WithFlags(t, office(), "--keep-changes=1s")
	s := lazrtest.StartWith(t, program, app.Options{DB: storetest.OwnCluster(t, "autovacuum = off").URL})
	ctx, ada := s.Context("ada"), asAda(s)
	must(t, lazr.Insert(ctx, &space{Name: "hall"}))
	must(t, logOf(s).Prune(ctx, time.Now().Add(time.Hour)))
	lastID := func() (id string) {
		_, err := s.Instance.DB.Lookup(ctx, "SELECT pg_snapshot_xmax(pg_current_snapshot())::text", nil, &id)
		must(t, err)
		return id
	}
	before, statements := lastID(), s.Instance.DB.Statements()
	stop, err := program.OnServe(t.Context(), s.Instance)
	must(t, err)
	for listen(t, s, "", ada...); s.Instance.DB.Statements() < statements+20; {
		time.Sleep(10 * time.Millisecond)
	}
	must(t, stop(ctx))
	assert.Equal(t, before, lastID())
}

// breakable is a proxy in front of a server, whose connections a test can cut.
func breakable(t *testing.T, s *lazrtest.Server) *httptest.Server {
	target, err := url.Parse(s.URL)
	must(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	mux := http.NewServeMux()
	mux.Handle("/1.0/", proxy)
	mux.HandleFunc("/page", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<!doctype html><title>Page</title>") })
	front := httptest.NewServer(mux)
	t.Cleanup(func() { front.CloseClientConnections(); front.Close() })
	return front
}

func TestChromiumsEventSourceResumes(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, office())
	proxy, ada := breakable(t, s), following(t, s.As("ada"))
	browser := browsertest.Start(t)
	browser.Open(proxy.URL + "/page")
	browsertest.Eval[bool](browser, `new Promise(opened => {
		window.heard = []
		window.source = new EventSource("/1.0/+changes?type=space")
		source.onmessage = e => { heard.push(JSON.parse(e.data).entry_link.split("/").pop()); window.onheard?.() }
		source.onopen = () => opened(true)
	})`)
	heard := func(count int) string {
		return browsertest.Eval[string](browser, fmt.Sprintf(`new Promise(done => (window.onheard = () => heard.length >= %d && done(heard.join(" ")))())`, count))
	}
	ada.create("spaces", object{"name": "a", "is_open": true})
	assert.Equal(t, "a", heard(1))
	proxy.CloseClientConnections()
	ada.create("spaces", object{"name": "b", "is_open": true})
	ada.create("spaces", object{"name": "c", "is_open": true})
	assert.Equal(t, "a b c", heard(3))
}

func TestTheGoClientResumes(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, office())
	proxy, ada, token := breakable(t, s), following(t, s.As("ada")), s.Token("ada", accounts.TokenOptions{})
	signed := client.Config{Credentials: client.Credentials{ConsumerKey: token.ConsumerKey, Token: token.Token, TokenSecret: token.TokenSecret}, SignHMAC: true}
	reader, err := client.Connect(t.Context(), proxy.URL+"/1.0/", signed, new(struct{}))
	must(t, err)
	cursor, err := reader.Cursor(t.Context())
	must(t, err)
	ada.create("spaces", object{"name": "0"})
	var heard []string
	var last error
	for change, err := range reader.Changes(t.Context(), cursor, "space") {
		if last = err; err != nil {
			continue
		}
		if heard = append(heard, strings.TrimPrefix(change.EntryLink, proxy.URL)); len(heard) == 1 {
			proxy.CloseClientConnections()
			ada.create("spaces", object{"name": "1"})
		} else {
			must(t, s.Instance.Accounts.RevokeToken(t.Context(), "ada", token.Token))
		}
	}
	assert.Equal(t, []string{"/1.0/spaces/0", "/1.0/spaces/1"}, heard)
	assert.ErrorIs(t, last, client.ErrUnauthorized)

	reader, err = client.Connect(t.Context(), s.URL+"/1.0/", client.Config{}, new(struct{}))
	must(t, err)
	must(t, logOf(s).Prune(t.Context(), time.Now().Add(time.Hour)))
	for _, err := range reader.Changes(t.Context(), cursor) {
		last = err
	}
	assert.ErrorIs(t, last, client.ErrCursorExpired)
}
