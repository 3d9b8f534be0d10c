//go:build compat

package main

import (
	"crypto/sha256"
	"net/http"
	"os"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// checkData has a release's binary fill each kind of database. Today's must serve it as that one
// did: in place, and in the other kind after a backup by either.
func checkData(t *testing.T, releasedBinary string) {
	for _, kind := range []string{"folder", "postgres"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			own, other := "", storetest.Postgres
			if kind == "postgres" {
				own, other = storetest.Postgres(t), storetest.SQLite
			}
			today := newSite(t, "GANTRY_DB="+own, "GANTRY_RATE_LIMIT=0", "GANTRY_BASE_URL="+publicURL)
			released := today
			released.binary = releasedBinary
			want := fillCatalog(released)
			released.run(0, "backup released.backup")

			require.Equal(t, "Unused files removed: 0\n", today.run(0, "tidy --older-than 0s"), "migrating logs nothing")
			today.run(0, "backup today.backup")
			want.check(today)
			for _, backup := range []string{"released.backup", "today.backup"} {
				t.Log("restoring", backup)
				target := other(t)
				today.run(0, "restore "+backup+" --db "+target)
				want.check(today, "--db", target)
			}
		})
	}
}

// publicURL keeps links the same on any port.
const publicURL = "http://catalog.test"

// servedCatalog is what a release served, and the credentials that it gave out.
type servedCatalog struct {
	bearer  string
	cookies []*http.Cookie
	answers map[string]any               // by address
	files   map[string][sha256.Size]byte // by address
}

const managesDevices = runtime.GOOS == "linux"

// whileServing runs a server, which must log no warning and end cleanly.
func whileServing(s site, flags []string, use func(*process)) {
	if managesDevices {
		if flags = append(flags, "--device-root", "d"); os.Geteuid() == 0 {
			flags = append(flags, "--device-user", "root")
		}
	}
	p := s.start("Listening", flags...)
	p.Expect = httpexpect.WithConfig(httpexpect.Config{BaseURL: p.url, Client: new(http.Client), Reporter: httpexpect.NewRequireReporter(s.t)})
	use(p)
	require.NoError(s.t, p.Process.Signal(syscall.SIGTERM))
	require.NoError(s.t, p.Wait(), &p.log)
	require.Empty(s.t, p.log.String())
}

func signIn(p *process) *httpexpect.Response {
	return p.POST("/+login").WithFormField("name", "keeper").WithFormField("password", "a long password").
		WithRedirectPolicy(httpexpect.DontFollowRedirects).Expect().Status(http.StatusSeeOther)
}

const editedCharm = "/1.0/~charmers/+charm/noble/postgresql"

func fillCatalog(s site) *servedCatalog {
	s.run(0, "user add keeper --admin --email keeper@example.test --password-stdin")
	s.write("snap/meta/package.yaml", "name: kept\nversion: 1.0\nvendor: Keeper\n")
	s.run(0, "import snap --owner keeper --public")
	c := &servedCatalog{bearer: s.bearer("keeper"), files: map[string][sha256.Size]byte{}}
	whileServing(s, []string{"--demo"}, func(p *process) {
		keeper := p.as(c.bearer)
		c.cookies = signIn(p).Raw().Cookies() //nolint:bodyclose // httpexpect has closed it
		keeper.POST("/1.0/people/+op/newTeam").WithJSON(map[string]string{"name": "keepers", "display_name": `Kéepers "&" \ <co>`}).Expect().Status(http.StatusCreated)
		keeper.PATCH(editedCharm).WithJSON(map[string]string{"reviewer": "/~keepers", "summary": "Edited 保存"}).Expect().Status(209)
		snap := c.get(p, "/1.0/packages?ws.op=search&text=kept").Status(http.StatusOK).JSON().Path("$.entries[0].self_link").String().Raw()
		keeper.PUT(strings.TrimPrefix(snap, publicURL) + "/logo").WithBytes([]byte("\x89PNG\r\n\x1a\n" + strings.Repeat("\x00\xff of two chunks", 20_000))).Expect().Status(http.StatusOK)
		if managesDevices {
			keeper.POST("/1.0/installed_snaps/+op/install").WithFormField("id", "kept.keeper").Expect().Status(http.StatusCreated)
		}
		for _, address := range c.crawl(p) {
			if file := c.get(p, address); file.Raw().StatusCode != http.StatusNotFound { //nolint:bodyclose // as above
				c.files[address] = digest(file)
			}
		}
	})
	whileServing(s, nil, func(p *process) { c.crawl(p) }) // again, now that the downloads have been counted
	require.Greater(s.t, len(c.answers), 100)
	require.Greater(s.t, len(c.files), 20)
	return c
}

func (c *servedCatalog) get(p *process, address string) *httpexpect.Response {
	path, query, _ := strings.Cut(address, "?")
	return p.as(c.bearer).GET(path).WithQueryString(query).Expect()
}

func digest(file *httpexpect.Response) [sha256.Size]byte {
	return sha256.Sum256([]byte(file.Status(http.StatusOK).Body().Raw()))
}

// crawl records every batch that links lead to, and returns the addresses of their entries' files.
func (c *servedCatalog) crawl(p *process) (files []string) {
	c.answers = map[string]any{}
	var visit func(address string)
	var follow func(value any)
	visit = func(address string) {
		if c.answers[address] == nil {
			c.answers[address] = c.get(p, address).Status(http.StatusOK).JSON().Raw()
			follow(c.answers[address])
		}
	}
	follow = func(value any) {
		switch value := value.(type) {
		case []any:
			for _, item := range value {
				follow(item)
			}
		case map[string]any:
			delete(value, "http_etag") // a new field changes it
			for key, inner := range value {
				link, _ := inner.(string)
				switch address, isLink := strings.CutPrefix(link, publicURL); {
				case !isLink:
					follow(inner)
				case strings.HasSuffix(key, "_collection_link"):
					visit(address)
				case key == "archive_link" || key == "logo_link":
					files = append(files, address)
				}
			}
		}
	}
	for _, address := range []string{"/1.0/", "/1.0/charms?ws.op=search&text=edited", "/1.0/packages?ws.op=search&text=sql"} {
		visit(address)
	}
	slices.Sort(files)
	return slices.Compact(files)
}

// check serves the catalog again. Its answers may have gained keys.
func (c *servedCatalog) check(s site, flags ...string) {
	whileServing(s, flags, func(p *process) {
		for address, want := range c.answers {
			require.Equal(s.t, want, within(c.get(p, address).Status(http.StatusOK).JSON().Raw(), want), address)
		}
		for address, want := range c.files {
			require.Equal(s.t, want, digest(c.get(p, address)), address)
		}
		browser := p.GET("/api/1.0/~keeper")
		for _, cookie := range c.cookies {
			browser.WithCookie(cookie.Name, cookie.Value)
		}
		browser.Expect().JSON().Object().HasValue("email", "keeper@example.test")
		signIn(p)

		keeper := p.as(c.bearer)
		keeper.PATCH(editedCharm).WithJSON(map[string]string{"summary": "Rewritten"}).Expect().Status(209)
		c.get(p, "/1.0/charms?ws.op=search&text=rewritten").JSON().Path("$.entries").Array().Length().IsEqual(1)
		keeper.POST("/1.0/people/+op/newTeam").WithJSON(map[string]string{"name": "later", "display_name": "Later"}).Expect().Status(http.StatusCreated)
	})
}
