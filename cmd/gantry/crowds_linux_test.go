package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// stocked is a capped server with some of an owner's charms, and its database.
type stocked struct {
	site
	*process
	db    *store.DB
	token string
}

const firstCharm = "/1.0/~owner/+charm/noble/c0"

func stock(t *testing.T, source string, charms int) stocked {
	s := stocked{site: cappedSite(t, source)}
	s.run(0, "user add owner --password-stdin")
	s.token, s.process = s.bearer("owner"), s.start("Serving")
	for i := range charms {
		upload(s.as(s.token), fmt.Sprint("c", i), nil).Status(http.StatusCreated)
	}
	var err error
	s.db, err = store.Open(t.Context(), source)
	require.NoError(t, err)
	t.Cleanup(func() { s.db.Close() })
	return s
}

func onEachDatabaseInTurn(t *testing.T, test func(t *testing.T, source string)) {
	t.Run("sqlite", func(t *testing.T) { test(t, storetest.SQLite(t)) })
	t.Run("postgres", func(t *testing.T) { test(t, storetest.Postgres(t)) })
}

func (s stocked) execute(statement string, args ...any) {
	require.NoError(s.t, s.db.Write(s.t.Context(), func(ctx context.Context) error {
		_, err := s.db.Bun(ctx).ExecContext(ctx, statement, args...)
		return err
	}))
}

// ask sends a request, reads its answer, and returns its status. A 503 must say when to try again.
func (s stocked) ask(method, path, contentType, body string) int {
	request, _ := http.NewRequestWithContext(s.t.Context(), method, s.url+path, strings.NewReader(body))
	request.Header = http.Header{"Authorization": {s.token}, "Content-Type": {contentType}}
	response, err := http.DefaultTransport.RoundTrip(request)
	if !assert.NoError(s.t, err) {
		return 0
	}
	defer response.Body.Close()
	_, err = io.Copy(io.Discard, response.Body)
	assert.NoError(s.t, err)
	assert.Equal(s.t, response.StatusCode == http.StatusServiceUnavailable, response.Header.Get("Retry-After") == "1")
	return response.StatusCode
}

// crowd has some clients ask at once. Each must be given the status or be told to come back, and not all of them that.
func (s stocked) crowd(clients, status int, ask func(client int) int) (served int) {
	statuses := make([]int, clients)
	var group sync.WaitGroup
	for i := range clients {
		group.Go(func() { statuses[i] = ask(i) })
	}
	group.Wait()
	for _, got := range statuses {
		if got == status {
			served++
		} else {
			require.Equal(s.t, http.StatusServiceUnavailable, got)
		}
	}
	s.t.Logf("%d of %d were served", served, clients)
	require.Positive(s.t, served)
	return served
}

func TestCrowdsReadLargeEntries(t *testing.T) {
	onEachDatabaseInTurn(t, func(t *testing.T, source string) {
		s := stock(t, source, 75)
		options, _ := json.Marshal(map[string]map[string]string{"big": {"type": "string", "description": strings.Repeat("so long ", 3<<17)}})
		s.execute("UPDATE charms SET options = ?", string(options))
		get := func(path string) func(int) int { return func(int) int { return s.ask(http.MethodGet, path, "", "") } }
		s.GET("/1.0/charms").WithQuery("ws.fields", "name").Expect().Status(http.StatusOK).JSON().Path("$.entries").Array().Length().IsEqual(75)
		paths := []string{"/1.0/charms", "/1.0/charms?ws.order=-date_created,series", "/1.0/charms?ws.expand=owner", "/1.0/charms?ws.op=search&text=new", firstCharm + "/revisions?ws.expand=charm", firstCharm,
			"/1.0/charms?ws.accept=text/html", firstCharm + "?ws.accept=application/xhtml%2Bxml"}
		for _, path := range paths {
			s.crowd(1, http.StatusOK, get(path))
		}
		s.requirePeak(t, peakOfOne)
		s.crowd(24, http.StatusOK, func(client int) int { return get(paths[client%len(paths)])(client) })
		s.crowd(100, http.StatusOK, get(firstCharm))
		s.requirePeak(t, peakOfMany)
	})
}

func TestCrowdsReadDescriptions(t *testing.T) {
	s := stock(t, storetest.SQLite(t), 0)
	paths := []string{"/+apidoc/1.0.openapi.json", "/+apidoc/1.0.html", "/1.0/?ws.accept=application/vnd.sun.wadl%2Bxml"}
	s.crowd(900, http.StatusOK, func(client int) int { return s.ask(http.MethodGet, paths[client%len(paths)], "", "") })
	s.requirePeak(t, peakOfOne)
}

func TestCrowdsSendLargeJSON(t *testing.T) {
	s := stock(t, storetest.SQLite(t), 1)
	list := "[" + strings.Repeat(`{"a":{}},`, 9_000) + "0],"
	for _, body := range []string{`{"summary": [` + strings.Repeat(list, 12) + "0]}", `{"summary": "` + strings.Repeat("x", 7<<20) + `"}`} {
		patch := func(int) int { return s.ask(http.MethodPatch, firstCharm, "application/json", body) }
		s.crowd(60, http.StatusBadRequest, patch)
	}
	s.requirePeak(t, peakOfMany)
}

func TestPostgresKeepsNoUploadsText(t *testing.T) {
	s := stock(t, storetest.Postgres(t), 0)
	for i := range 150 {
		config := fmt.Sprintf("options: {big: {type: string, description: %d%s}}", i, strings.Repeat("x", 1_000_000))
		archive := zipped("metadata.yaml", fmt.Sprintf("{name: c%d, summary: New, series: [noble]}", i), "config.yaml", config)
		s.as(s.token).POST("/1.0/charms/+op/upload").WithMultipart().WithFileBytes("archive", "a.zip", archive).Expect().Status(http.StatusCreated)
	}
	s.requirePeak(t, peakOfOne)
}

func (s stocked) downloads() (count int) {
	_, err := s.db.Lookup(s.t.Context(), "SELECT max(downloads) FROM charms", nil, &count)
	assert.NoError(s.t, err)
	return count
}

func (s stocked) stopWithDownloads(count int) {
	require.NoError(s.t, s.Process.Signal(syscall.SIGTERM))
	require.NoError(s.t, s.Wait())
	require.Equal(s.t, count, s.downloads())
}

func TestDownloadsDoNotWaitForTheirCounts(t *testing.T) {
	onEachDatabaseInTurn(t, func(t *testing.T, source string) {
		s := stock(t, source, 1)
		require.NoError(t, s.db.Write(t.Context(), func(ctx context.Context) error {
			_, err := s.db.Bun(ctx).ExecContext(ctx, "UPDATE charms SET summary = 'Locked'")
			require.Equal(t, 32, s.crowd(32, http.StatusOK, func(int) int { return s.ask(http.MethodGet, firstCharm+"/archive", "", "") }))
			s.GET(firstCharm + "/archive").Expect().Body().IsEqual(string(charmZip("c0", nil)))
			s.requirePeak(t, peakOfOne)
			return err
		}))
		require.Eventually(t, func() bool { return s.downloads() == 33 }, time.Minute, 10*time.Millisecond)
		s.GET(firstCharm + "/archive").Expect().Status(http.StatusOK)
		s.stopWithDownloads(34)
	})
}

func TestRightPasswordsAtOnceAreAllLetIn(t *testing.T) {
	s := stock(t, storetest.SQLite(t), 0)
	require.Equal(t, 40, s.crowd(40, http.StatusSeeOther, func(int) int {
		return s.ask(http.MethodPost, "/+login", "application/x-www-form-urlencoded", "name=owner&password=a+long+password")
	}))
	s.requirePeak(t, peakOfMany)
}

func TestSearchersAndDownloadersLeaveRoomForOthers(t *testing.T) {
	onEachDatabaseInTurn(t, func(t *testing.T, source string) {
		s := stock(t, source, 20)
		s.execute("UPDATE lazr_search_charms SET body = ? WHERE field = 'store_url'", strings.Repeat("a new service ", 5_000))
		paths := []string{firstCharm + "/archive", firstCharm + "/archive", "/1.0/charms?ws.op=search&text=new+service"}
		s.crowd(48, http.StatusOK, func(client int) (status int) {
			for range 10 {
				status = s.ask(http.MethodGet, paths[client%len(paths)], "", "")
				assert.Equal(t, http.StatusOK, s.ask(http.MethodGet, "/healthz", "", ""))
				assert.Equal(t, http.StatusOK, s.ask(http.MethodGet, firstCharm, "", ""))
			}
			return status
		})
		s.requirePeak(t, peakOfOne)
		s.stopWithDownloads(320)
	})
}
