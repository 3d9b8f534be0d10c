package main

import (
	"archive/zip"
	"bytes"
	"context"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store"
)

func charmZip(name string, payload []byte) []byte {
	var packed bytes.Buffer // which cannot fail
	archive := zip.NewWriter(&packed)
	for _, file := range [][2]string{{"metadata.yaml", "name: " + name + "\nsummary: New\nseries: [noble]\ntags: [kept]\n"}, {"payload", string(payload)}} {
		w, _ := archive.CreateHeader(&zip.FileHeader{Name: file[0]})
		_, _ = io.WriteString(w, file[1])
	}
	_ = archive.Close()
	return packed.Bytes()
}

func upload(client *httpexpect.Expect, name string, payload []byte) *httpexpect.Response {
	return client.POST("/1.0/charms/+op/upload").WithMultipart().WithFileBytes("archive", "a.zip", charmZip(name, payload)).Expect()
}

// publish makes a team with an edited charm, which touches many tables, in one request. Its
// status is 0 if there was no answer.
func publish(url, bearer, name string) (status int, answer string) {
	var body bytes.Buffer // which cannot fail
	form := multipart.NewWriter(&body)
	_ = form.WriteField("steps", strings.ReplaceAll(`[
		{"name": "team", "method": "POST", "path": "/people/+op/newTeam", "body": {"name": "NAME", "display_name": "A team"}},
		{"name": "charm", "method": "POST", "path": "/charms/+op/upload", "body": {"owner": "$team"}, "files": {"archive": "zip"}},
		{"method": "PATCH", "path": "$charm", "body": {"summary": "Edited"}}]`, "NAME", name))
	file, _ := form.CreateFormFile("zip", "a.zip")
	_, _ = file.Write(charmZip(name, nil))
	_ = form.Close()
	request, _ := http.NewRequest(http.MethodPost, url+"/1.0/+atomic", &body)
	request.Header = http.Header{"Authorization": {bearer}, "Content-Type": {form.FormDataContentType()}, "Idempotency-Key": {name}}
	request.Close = true // or Go would repeat it by itself, since it has a key
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body) // the status has been given
	return response.StatusCode, string(text)
}

// writers publish without pause, and remember each answer.
type writers struct {
	t        *testing.T
	bearer   string
	numbered atomic.Int64
	lock     sync.Mutex
	statuses map[string]int
}

func newWriters(s site) *writers {
	s.run(0, "user add writer")
	return &writers{t: s.t, bearer: s.bearer("writer"), statuses: map[string]int{}}
}

// during keeps the writers at a server while a function runs.
func (w *writers) during(url string, run func()) {
	ctx, stop := context.WithCancel(w.t.Context())
	var group sync.WaitGroup
	defer group.Wait()
	defer stop()
	for range 4 {
		group.Go(func() {
			for status := -1; ctx.Err() == nil && status != 0; {
				name, answer := fmt.Sprintf("n%d", w.numbered.Add(1)), ""
				if status, answer = publish(url, w.bearer, name); status == http.StatusInternalServerError {
					assert.Contains(w.t, answer, "may have taken effect")
				}
				w.lock.Lock()
				w.statuses[name] = status
				w.lock.Unlock()
				if status != http.StatusOK {
					time.Sleep(50 * time.Millisecond)
				}
			}
		})
	}
	run()
}

// named returns what was answered with a status, or what was not.
func (w *writers) named(status int, with bool) (names []string) {
	w.lock.Lock()
	defer w.lock.Unlock()
	for name, given := range w.statuses {
		if (given == status) == with {
			names = append(names, name)
		}
	}
	return names
}

// await waits for some more answers with a status.
func (w *writers) await(status, more int) {
	w.t.Helper()
	enough := len(w.named(status, true)) + more
	require.Eventually(w.t, func() bool { return len(w.named(status, true)) >= enough }, 3*time.Minute, time.Millisecond, "no %d", status)
}

// requireWhole returns the names that a server has, after checking that it has all of each.
func requireWhole(t *testing.T, client *httpexpect.Expect) (names []string) {
	const page = "ws.size=20&ws.fields=name"
	list := func(path, query string) (names []string) {
		for query != "" {
			batch := client.GET(path).WithQueryString(query).Expect().Status(http.StatusOK).JSON().Object()
			for _, entry := range batch.Value("entries").Array().Iter() {
				names = append(names, entry.Object().Value("name").String().Raw())
			}
			next, _ := batch.Raw()["next_collection_link"].(string)
			_, query, _ = strings.Cut(next, "?")
		}
		return names
	}
	names = list("/1.0/people", page+"&ws.filter.is_team=true")
	require.ElementsMatch(t, names, list("/1.0/charms", page))
	require.ElementsMatch(t, names, list("/1.0/charms", page+"&ws.op=search&text=edited&categories=kept"))
	for _, name := range names {
		client.GET("/1.0/~"+name+"/active_members").Expect().JSON().Object().HasValue("total_size", 1)
		client.GET("/1.0/~" + name + "/+charm/noble/" + name + "/+revision/0/archive").Expect().Body().IsEqual(string(charmZip(name, nil)))
	}
	return names
}

// verify checks that no acknowledged write is lost and no refused one was made, then that
// repeating all the others makes each exactly once.
func (w *writers) verify(p *process) {
	names := requireWhole(w.t, p.Expect)
	require.Subset(w.t, names, w.named(http.StatusOK, true))
	for name, status := range w.statuses {
		require.Contains(w.t, []int{0, 200, 500, 503}, status)
		if status == http.StatusServiceUnavailable {
			require.NotContains(w.t, names, name)
			delete(w.statuses, name)
		}
	}
	for _, name := range w.named(http.StatusOK, false) {
		status, answer := publish(p.url, w.bearer, name)
		require.Equal(w.t, http.StatusOK, status, answer)
	}
	p.GET("/1.0/charms").WithQuery("ws.show", "total_size").Expect().JSON().IsEqual(len(w.statuses))
}

// count asks the database itself.
func count(t *testing.T, source, query string) int {
	db, err := store.Open(t.Context(), source)
	require.NoError(t, err)
	defer db.Close()
	number, err := db.Count(t.Context(), query)
	require.NoError(t, err)
	return number
}
