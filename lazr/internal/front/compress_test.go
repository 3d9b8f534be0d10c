package front_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/client"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

var longText = strings.Repeat("All work and no play. ", 100)

type Door struct {
	ID    int64     `bun:",pk" lazr:"id"`
	Sign  string    `lazr:"sign,writable,filterable"`
	Plan  lazr.File `lazr:"plan,writable"`
	KeyID int64
	Key   *Key `lazr:"key" bun:"rel:belongs-to"`
}

type Key struct {
	ID   int64  `bun:",pk" lazr:"id"`
	Code string `lazr:"code,filterable"`
}

func (d *Door) Password(context.Context, lazr.None) (string, error) { return longText, nil }
func (d *Door) Itself(context.Context, lazr.None) (*Door, error)    { return d, nil }
func (d *Door) ItsKey(context.Context, lazr.None) (*Key, error)     { return d.Key, nil }

// wireAnswer is an answer as it was sent.
type wireAnswer struct {
	status int
	header http.Header
	body   []byte
}

func (a wireAnswer) unpacked(t *testing.T) string {
	require.Equal(t, "gzip", a.header.Get("Content-Encoding"))
	reader, err := gzip.NewReader(bytes.NewReader(a.body))
	require.NoError(t, err)
	body, err := io.ReadAll(reader)
	require.NoError(t, err)
	return string(body)
}

// asker sends "METHOD path body", with names and values of headers. It accepts gzip unless they say otherwise.
type asker func(request string, headers ...string) wireAnswer

func startDoors(t *testing.T) *lazrtest.Server {
	s := lazrtest.Start(t, kit.OwnApp(`CREATE TABLE keys (id {{id}}, code {{text}} NOT NULL);
		CREATE TABLE doors (id {{id}}, sign {{text}} NOT NULL, plan {{text}} REFERENCES lazr_files (id), key_id BIGINT NOT NULL REFERENCES keys (id))`,
		func(api *lazr.API) {
			kit.Public[Door](api, lazr.Read("password", (*Door).Password), lazr.Read("itself", (*Door).Itself), lazr.Read("itsKey", (*Door).ItsKey), lazr.WriteReturning("open", (*Door).Itself))
			lazr.Collection[Key](api, "keys")
			lazr.Entry[Key](api, "key", "/keys/{id}", lazr.Visible(lazr.Anyone), lazr.HoldsSecrets())
		}))
	kit.Execute(t, s, "INSERT INTO keys VALUES (1, ?0); INSERT INTO doors VALUES (1, ?0, NULL, 1), (2, 'short', NULL, 1)", longText)
	return s
}

func newAsker(t *testing.T, s *lazrtest.Server) asker {
	bearer, transport := s.Token("porter", accounts.TokenOptions{}).Bearer, &http.Transport{DisableCompression: true}
	t.Cleanup(transport.CloseIdleConnections)
	return func(request string, headers ...string) wireAnswer {
		parts := strings.SplitN(request+" ", " ", 3)
		r, err := http.NewRequest(parts[0], s.URL+parts[1], strings.NewReader(strings.TrimSpace(parts[2])))
		require.NoError(t, err)
		r.Header = http.Header{"Authorization": {"Bearer " + bearer}, "Accept-Encoding": {"gzip, deflate"}, "Content-Type": {"application/json"}}
		for ; len(headers) > 0; headers = headers[2:] {
			if r.Header.Set(headers[0], headers[1]); headers[1] == "" {
				r.Header.Del(headers[0])
			}
		}
		response, err := transport.RoundTrip(r)
		require.NoError(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		return wireAnswer{response.StatusCode, response.Header, body}
	}
}

func TestCompression(t *testing.T) {
	t.Parallel()
	const door = "/1.0/things/1"
	ask := newAsker(t, startDoors(t))
	require.Equal(t, http.StatusOK, ask("PUT "+door+"/plan "+longText, "Content-Type", "text/plain").status)
	requirePlain := func(request string, status int, headers ...string) {
		answer := ask(request, headers...)
		require.Equal(t, status, answer.status, request)
		require.Empty(t, answer.header.Get("Content-Encoding"), request, headers)
		require.Greater(t, len(answer.body), 1024, "%s is too small to show anything", request)
	}

	for _, path := range []string{
		door, door + "/sign", door + "/+op/itself", "/1.0/things", "/1.0/things?ws.group=sign", "/1.0/?ws.accept=application/vnd.sun.wadl%2Bxml", "/+apidoc/1.0.html",
	} {
		plain, packed, head := ask("GET "+path, "Accept-Encoding", ""), ask("GET "+path), ask("HEAD "+path)
		require.Equal(t, string(plain.body), packed.unpacked(t), path)
		require.Less(t, len(packed.body), len(plain.body)/2, path)
		require.Equal(t, "gzip", head.header.Get("Content-Encoding"), path)
		require.Empty(t, head.header.Get("Content-Length"), path)
		for _, answer := range []wireAnswer{plain, packed, head} {
			require.Contains(t, answer.header.Values("Vary"), "Accept-Encoding", path)
			require.Equal(t, plain.header.Get("ETag"), answer.header.Get("ETag"), path)
		}
	}
	for _, accepted := range []string{"", "identity", "br", "gzip;q=0", "deflate, GZIP ; q=0.0"} {
		requirePlain("GET "+door, http.StatusOK, "Accept-Encoding", accepted)
	}
	require.Contains(t, string(ask("GET /1.0/things/2").body), `"short"`)

	// What can hold a credential.
	for _, path := range []string{
		door + "/+op/password", door + "/+op/itsKey", door + "/key", door + "?ws.expand=key", "/1.0/things?ws.fields=key.code",
		"/1.0/keys", "/1.0/keys/1", "/1.0/keys/1/code", "/1.0/keys?ws.group=code", "/+login",
	} {
		requirePlain("GET "+path, http.StatusOK)
	}
	requirePlain("GET "+door, http.StatusOK, "Cookie", "a=b")
	requirePlain("POST "+door+"/+op/open {}", http.StatusOK)

	// Files, and conditions.
	requirePlain("GET "+door+"/plan", http.StatusOK)
	requirePlain("GET "+door+"/plan", http.StatusPartialContent, "Range", "bytes=5-")
	require.Equal(t, fmt.Sprint(len(strings.TrimSpace(longText))), ask("HEAD "+door+"/plan").header.Get("Content-Length"))
	whole := ask("GET "+door, "Range", "bytes=5-")
	tag := whole.header.Get("ETag")
	require.Contains(t, whole.unpacked(t), strings.Trim(tag, `"`))
	held := ask("GET "+door, "If-None-Match", tag)
	require.Equal(t, http.StatusNotModified, held.status)
	require.Equal(t, whole.header.Values("Vary"), held.header.Values("Vary"))
	require.Empty(t, held.header.Get("Content-Encoding"))
	edit := "PATCH " + door + ` {"sign": "` + longText + `!"}`
	requirePlain(edit, kit.ContentReturned, "If-Match", tag)
	require.Equal(t, http.StatusPreconditionFailed, ask(edit, "If-Match", tag).status)
}

// noting is a transport that counts the answers which it unpacked.
type noting struct{ unpacked int }

func (n *noting) RoundTrip(r *http.Request) (*http.Response, error) {
	response, err := http.DefaultTransport.RoundTrip(r)
	if err == nil && response.Uncompressed {
		n.unpacked++
	}
	return response, err
}

func TestTheGoClientSavesWhatItReadCompressed(t *testing.T) {
	t.Parallel()
	type door struct {
		client.Entry `types:"thing"`

		Sign string `client:"sign"`
	}
	s, transport := startDoors(t), new(noting)
	config := client.Config{HTTPClient: &http.Client{Transport: transport}, Credentials: client.Credentials{Bearer: s.Token("porter", accounts.TokenOptions{}).Bearer}}
	c, err := client.Connect(t.Context(), s.URL+"/1.0/", config, new(struct{}))
	require.NoError(t, err)
	var copies [2]*door
	for i := range copies {
		copies[i], err = client.Load[*door](t.Context(), c, "things/1")
		require.NoError(t, err)
		require.Equal(t, longText, copies[i].Sign)
		copies[i].Sign = fmt.Sprint("Copy ", i)
	}
	require.Equal(t, 2, transport.unpacked)
	require.NoError(t, client.Save(t.Context(), copies[0]))
	require.ErrorContains(t, client.Save(t.Context(), copies[1]), "412")
}

func acceptingGzip() *http.Request {
	r := httptest.NewRequest(http.MethodGet, "/other", nil)
	r.Header.Set("Accept-Encoding", "gzip")
	return r
}

// inPieces writes some text, with any header that the request has after "Answer-".
func inPieces(pieces ...string) func(http.ResponseWriter, *http.Request) error {
	return func(w http.ResponseWriter, r *http.Request) error {
		w.Header().Set("Content-Type", "text/plain")
		for name, values := range r.Header {
			if name, given := strings.CutPrefix(name, "Answer-"); given {
				w.Header()[name] = values
			}
		}
		for _, piece := range pieces {
			if _, err := io.WriteString(w, piece); err != nil {
				return err
			}
		}
		return nil
	}
}

func TestAProtocolChoosesCompression(t *testing.T) {
	t.Parallel()
	pieces := []string{longText, "", "short", strings.Repeat(longText, 600), longText} // one is large enough to wait on disk
	whole := strings.Join(pieces, "")
	require.Equal(t, len(whole), serviceWith(t, lazr.Limits{}, lazr.Protocol{Serve: inPieces(pieces...)})(acceptingGzip()).Body.Len())

	serve := serviceWith(t, lazr.Limits{}, lazr.Protocol{Serve: inPieces(pieces...), Compress: true})
	packed := serve(acceptingGzip())
	require.Equal(t, whole, wireAnswer{header: packed.Header(), body: packed.Body.Bytes()}.unpacked(t))
	for _, header := range [][2]string{{"Content-Type", "image/png"}, {"Content-Type", "text/event-stream"}, {"Content-Encoding", "br"}, {"Accept-Ranges", "bytes"}} {
		r := acceptingGzip()
		r.Header.Set("Answer-"+header[0], header[1])
		require.Equal(t, len(whole), serve(r).Body.Len(), header)
	}

	serve = serviceWith(t, lazr.Limits{}, lazr.Protocol{Compress: true, Serve: func(w http.ResponseWriter, r *http.Request) error {
		_, err := lazr.Reserve(r.Context(), lazr.LimitsOf(r.Context()).Memory)
		return errors.Join(err, inPieces(whole)(w, r))
	}})
	require.Equal(t, len(whole), serve(acceptingGzip()).Body.Len(), "with no memory to spare")
}

func TestACompressedStreamIsFlushedAndIsNotFinishedIfAborted(t *testing.T) {
	t.Parallel()
	service, read := kit.BareService(t, lazr.Limits{}), make(chan struct{})
	service.MountProtocol("/other", lazr.Protocol{Compress: true, Serve: func(w http.ResponseWriter, r *http.Request) error {
		_ = inPieces(longText)(w, r)
		w.(http.Flusher).Flush()
		<-read
		panic(http.ErrAbortHandler)
	}})
	server := httptest.NewServer(service)
	defer server.Close()
	response, err := server.Client().Get(server.URL + "/other")
	require.NoError(t, err)
	defer response.Body.Close()
	first := make([]byte, len(longText))
	_, err = io.ReadFull(response.Body, first)
	close(read)
	require.NoError(t, err)
	require.True(t, response.Uncompressed)
	require.Equal(t, longText, string(first))
	_, err = io.ReadAll(response.Body)
	require.ErrorIs(t, err, io.ErrUnexpectedEOF)
}

// slowClient takes some bytes a second, until its deadline.
type slowClient struct {
	deafClient
	perSecond int
}

func (c *slowClient) Write(p []byte) (int, error) {
	if takes := time.Duration(len(p)) * time.Second / time.Duration(c.perSecond); takes < time.Until(c.deadline) {
		time.Sleep(takes)
		return len(p), nil
	}
	return c.deafClient.Write(p)
}

func TestCompressionGivesASlowClientNoMoreTime(t *testing.T) {
	var noise strings.Builder
	for noise.Len() < 2<<20 {
		noise.WriteString(rand.Text())
	}
	for _, size := range []int{200 << 10, 2 << 20} {
		synctest.Test(t, func(t *testing.T) {
			service, slow := kit.BareService(t, lazr.Limits{Stall: time.Second}), &slowClient{deafClient{ResponseWriter: httptest.NewRecorder()}, 10_000}
			service.MountProtocol("/other", lazr.Protocol{Compress: true, Serve: func(w http.ResponseWriter, r *http.Request) error {
				_ = inPieces(noise.String()[:size])(w, r)
				return nil
			}})
			began := time.Now()
			service.ServeHTTP(slow, acceptingGzip())
			require.Equal(t, "gzip", slow.Header().Get("Content-Encoding"))
			require.Less(t, time.Since(began), 2*time.Second, "on the fake clock")
		})
	}
}

func TestServiceThatIsNotStrictCompressesNothing(t *testing.T) {
	s := lazrtest.Start(t, kit.AppWith(lazr.Info{}, "CREATE TABLE keys (id {{id}}, code {{text}} NOT NULL)", func(api *lazr.API) { kit.Public[Key](api) }))
	kit.Execute(t, s, "INSERT INTO keys VALUES (1, ?)", longText)
	answer := s.Anonymous().GET("/1.0/things/1").WithHeader("Accept-Encoding", "gzip").Expect()
	answer.Header("Content-Encoding").IsEmpty()
	answer.JSON().Object().HasValue("code", longText)
}
