package protocol_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

type tome struct {
	ID       int64     `bun:",pk,autoincrement" lazr:"id,sortable" doc:"Its number."`
	Text     string    `lazr:"text" doc:"What it says."`
	Note     string    `lazr:"note,writable" doc:"What was said of it."`
	Scan     lazr.File `lazr:"scan,writable" doc:"Its pictures."`
	Reads    int       `lazr:"reads" doc:"How often they were fetched."`
	SequelID *int64
	Sequel   *tome `lazr:"sequel" bun:"rel:belongs-to" doc:"What follows it."`
}

const tomeSize = 1 << 20

func tomeApp(options ...lazr.Option) app.App {
	return kit.OwnApp(`CREATE TABLE tomes (id {{id}}, text {{text}} NOT NULL, note {{text}} NOT NULL,
		scan {{text}} REFERENCES lazr_files (id), reads BIGINT NOT NULL DEFAULT 0, sequel_id BIGINT REFERENCES tomes (id));`,
		func(api *lazr.API) { kit.Public[tome](api, options...) })
}

// addTomes numbers them from 1. The first few are large, and each has the sequel that it is given.
func addTomes(t *testing.T, s *lazrtest.Server, count, large int, sequel string) (ids []int) {
	for id := 1; id <= count; id++ {
		text := "small"
		if id <= large {
			text = strings.Repeat("x", tomeSize)
		}
		kit.Execute(t, s, "INSERT INTO tomes (text, note) VALUES (?, '')", text)
		ids = append(ids, id)
	}
	kit.Execute(t, s, "UPDATE tomes SET sequel_id = "+sequel)
	return ids
}

// walkPages follows every next link, and checks that no page is much over the limit.
func walkPages(t *testing.T, s *lazrtest.Server, query string) (ids []int, pages int) {
	for next := s.URL + "/1.0/things?" + query; next != ""; pages++ {
		var page struct {
			Start   int
			Next    string `json:"next_collection_link"`
			Entries []struct{ ID int }
		}
		answer := s.Anonymous().Request(http.MethodGet, "").WithURL(next).Expect().Status(http.StatusOK)
		answer.JSON().Decode(&page)
		require.Less(t, len(answer.Body().Raw()), 17*tomeSize, query)
		require.Equal(t, len(ids), page.Start, query)
		for _, entry := range page.Entries {
			ids = append(ids, entry.ID)
		}
		next = page.Next
	}
	return ids, pages
}

func TestLargePagesEndEarlyAndLoseNothing(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, tomeApp(), func(t *testing.T, s *lazrtest.Server) {
		all := addTomes(t, s, 30, 12, "NULL")
		for query, want := range map[string]int{"": 2, "ws.size=8": 4, "ws.fields=id,text": 2, "ws.fields=id,http_etag": 2, "ws.fields=id": 1} {
			ids, pages := walkPages(t, s, query)
			assert.Equal(t, all, ids, query)
			assert.Equal(t, want, pages, query)
		}
		trimmed := s.Anonymous().GET("/1.0/things").WithQuery("ws.fields", "id").Expect().JSON()
		s.As("ann").PATCH("/1.0/things/1").WithHeader("If-Match", trimmed.Path("$.entries[0].http_etag").String().Raw()).
			WithJSON(kit.Object{"note": "Long."}).Expect().Status(209)
		s.Anonymous().GET("/1.0/things/30").Expect().Header("Etag").IsEqual(trimmed.Path("$.entries[29].http_etag").String().Raw())

		var each []int
		for entry, err := range lazr.Select[tome]().Each(s.Context("ann")) {
			require.NoError(t, err)
			each = append(each, int(entry.ID))
		}
		require.Equal(t, all, each)
		first, more, err := lazr.Select[tome]().Page(s.Context("ann"), 20)
		require.NoError(t, err)
		require.True(t, more)
		require.Len(t, first, 8)
		rest, more, err := lazr.Select[tome]().After(first[7]).Page(s.Context("ann"), 22)
		require.NoError(t, err)
		require.False(t, more)
		require.Len(t, rest, 22)
	})
}

func TestWhatIsEmbeddedOrComputedEndsAPageToo(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, tomeApp())
	all := addTomes(t, s, 20, 1, "1")
	ids, pages := walkPages(t, s, "ws.expand=sequel")
	require.Equal(t, all, ids)
	require.Greater(t, pages, 1)

	s = lazrtest.Start(t, tomeApp(lazr.Computed("padding", func(*tome, context.Context) (string, error) { return strings.Repeat("x", tomeSize), nil }, lazr.Doc("Room."))))
	all = addTomes(t, s, 10, 0, "NULL")
	ids, pages = walkPages(t, s, "")
	require.Equal(t, all, ids)
	require.Equal(t, 2, pages)
}

func TestTheAnswersOfStepsAreBoundedTogether(t *testing.T) {
	t.Parallel()
	s := lazrtest.StartWith(t, tomeApp(), app.Options{Limits: lazr.Limits{Memory: 20 * tomeSize}})
	addTomes(t, s, 1, 1, "NULL")
	send := func(path string) *http.Response {
		step := kit.Object{"method": "PATCH", "path": path, "body": kit.Object{"note": "Edited."}}
		return s.As("ann").POST("/1.0/+atomic").WithJSON(kit.Object{"steps": []kit.Object{step, step, step}}).Expect().Raw()
	}
	require.Equal(t, http.StatusRequestEntityTooLarge, send("/things/1").StatusCode) //nolint:bodyclose // httpexpect has closed it
	s.Anonymous().GET("/1.0/things/1/note").Expect().Body().IsEqual(`""`)
	require.Equal(t, http.StatusOK, send("/things/1?ws.fields=id").StatusCode) //nolint:bodyclose // as above
}

func TestClientsThatDoNotReadHoldNoMemory(t *testing.T) {
	t.Parallel()
	s := lazrtest.StartWith(t, tomeApp(), app.Options{Limits: lazr.Limits{Memory: tomeSize}}) // so each page has all of it
	addTomes(t, s, 8, 8, "NULL")
	for range 3 {
		conn, err := net.Dial("tcp", strings.TrimPrefix(s.URL, "http://"))
		require.NoError(t, err)
		defer conn.Close()
		require.NoError(t, conn.(*net.TCPConn).SetReadBuffer(4<<10))
		fmt.Fprint(conn, "GET /1.0/things HTTP/1.1\r\nHost: localhost\r\n\r\n")
		status := make([]byte, len("HTTP/1.1 200"))
		_, err = io.ReadFull(conn, status)
		require.NoError(t, err)
		require.Equal(t, "HTTP/1.1 200", string(status))
	}
}

func TestWhatADownloadChangesIsSaved(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, tomeApp(lazr.Field("scan", lazr.OnDownload(func(it *tome, _ context.Context) error { it.Reads++; return nil }))))
	addTomes(t, s, 1, 0, "NULL")
	s.As("ann").PUT("/1.0/things/1/scan").WithText("x").Expect().Status(http.StatusOK)
	for range 5 { // past lazrtest's server, so that they are gathered
		s.Instance.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/1.0/things/1/scan", nil))
	}
	require.NoError(t, s.Instance.Close())
	lazrtest.StartWith(t, tomeApp(), s.Options).Anonymous().GET("/1.0/things/1/reads").Expect().Body().IsEqual("5")
}
