package main

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// zipped packs names and contents, given in turn. A content that starts with "-> " is a link.
func zipped(files ...string) []byte {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for ; len(files) > 0; files = files[2:] {
		header := &zip.FileHeader{Name: files[0]}
		content, isLink := strings.CutPrefix(files[1], "-> ")
		if isLink {
			header.SetMode(fs.ModeSymlink | 0o777)
		} else if content != "" {
			header.Method = zip.Deflate
		}
		w, _ := archive.CreateHeader(header) // a buffer cannot fail
		_, _ = io.WriteString(w, content)
	}
	_ = archive.Close()
	return packed.Bytes()
}

// counted repeats a format for each number below a count.
func counted(count int, format string) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

// charmWithFiles has some files whose names count up.
func charmWithFiles(count int, format, content string) []byte {
	files := []string{"metadata.yaml", "name: many\nseries: [noble]", "README", "Read me"}
	for i := range count {
		files = append(files, fmt.Sprintf(format, i), content)
	}
	return zipped(files...)
}

func charmWithOption(name string, size int) []byte {
	return zipped("metadata.yaml", "name: "+name+"\nseries: [noble]\nprovides: {a: http}\nrequires: {b: http}",
		"config.yaml", "options: {o: {description: "+strings.Repeat("word ", size/5)+"}}")
}

// charmServer is a capped server, with an account to upload as.
type charmServer struct {
	*process
	t      *testing.T
	bearer string
}

// charmRequest can be sent many times.
type charmRequest struct {
	path, mediaType string
	body            []byte
}

func fileRequest(path, field string, content []byte) charmRequest {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	file, _ := form.CreateFormFile(field, "upload") // a buffer cannot fail
	_, _ = file.Write(content)
	_ = form.Close()
	return charmRequest{path, form.FormDataContentType(), body.Bytes()}
}

func proofRequest(content []byte) charmRequest {
	return fileRequest("/api/3/bundle/proof", "deployer_file", content)
}

func charmUploadRequest(archive []byte) charmRequest {
	return fileRequest("/1.0/charms/+op/upload", "archive", archive)
}

func basketRequest(text string) charmRequest {
	return fileRequest("/1.0/bundles/+op/importBasket?name=basket", "content", []byte(text))
}

// send returns the start of the answer, which must arrive whole.
func (s charmServer) send(r charmRequest) (status int, answer string) {
	method := map[bool]string{true: http.MethodGet, false: http.MethodPost}[r.body == nil]
	request, _ := http.NewRequestWithContext(s.t.Context(), method, s.url+r.path, bytes.NewReader(r.body)) // the paths are sound
	request.Header.Set("Content-Type", r.mediaType)
	request.Header.Set("Authorization", s.bearer)
	response, err := http.DefaultClient.Do(request)
	if !assert.NoError(s.t, err) {
		return 0, ""
	}
	defer response.Body.Close()
	start, _ := io.ReadAll(io.LimitReader(response.Body, 1000)) // the copy fails too
	_, err = io.Copy(io.Discard, response.Body)
	assert.NoError(s.t, err, r.path)
	if response.StatusCode == http.StatusServiceUnavailable {
		assert.NotEmpty(s.t, response.Header.Get("Retry-After"))
	}
	return response.StatusCode, string(start)
}

func (s charmServer) expect(r charmRequest, status int, text string) {
	s.t.Helper()
	got, answer := s.send(r)
	require.Equal(s.t, status, got, "%s: %s", r.path, answer)
	require.Contains(s.t, answer, text)
}

// together sends a request many times at once. Each gets a status, or is told to try again.
func (s charmServer) together(count int, r charmRequest, status int) {
	var group sync.WaitGroup
	for range count {
		group.Go(func() {
			got, answer := s.send(r)
			assert.Contains(s.t, []int{status, http.StatusServiceUnavailable}, got, answer)
		})
	}
	group.Wait()
}

func TestCharmsAndBundlesAreBounded(t *testing.T) {
	source := storetest.SQLite(t)
	capped := cappedSite(t, source)
	capped.run(0, "user add ops")
	bearer := capped.bearer("ops")
	onNewServer := func(name string, test func(*testing.T, charmServer)) {
		t.Run(name, func(t *testing.T) {
			s := capped
			s.t = t
			test(t, charmServer{s.start("Serving"), t, bearer})
		})
	}

	aliases := func(levels int) []byte {
		text := []byte("a0: &a0 [x,x,x,x,x,x,x,x,x]\n")
		for i := range levels {
			text = fmt.Appendf(text, "a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 9))
		}
		return text
	}
	const sound = "a: {services: {a: {charm: a}}}\n"
	series := "name: wide\nseries: [" + counted(40, "s%d,") + "]\n"
	aliased := func(count int) string {
		return "text: &t " + strings.Repeat("x", 1<<20) + "\noptions:\n" + counted(count, "  o%d: {default: *t}\n")
	}
	form := url.Values{"deployer_file": {strings.Repeat("é", 2<<20-1) + "\x01"}}.Encode()
	for _, c := range []struct {
		name    string
		request charmRequest
		status  int
		answer  string
		crowd   int
	}{
		{"two million items", proofRequest(zipped("bundle.yaml", "["+strings.Repeat("x,", 2_000_000)+"]")), 200, "limit of 150000 items", 8},
		{"the most that is parsed", proofRequest([]byte("{" + strings.Repeat("x,", 149_000) + "}")), 200, "limit of 100000 values", 8},
		{"aliases", proofRequest(aliases(7)), 200, "limit of 100000 values", 32},
		{"aliases within the limit", proofRequest(aliases(4)), 200, "expected a bundle", 8},
		{"the largest form", charmRequest{"/api/3/bundle/proof", "application/x-www-form-urlencoded", []byte(form)}, 200, "control character", 12},
		{"inheritance", proofRequest([]byte(sound + "_p: {x: {" + counted(20_000, "k%d,") + "}}\n" + counted(200, "_b%d: {inherits: _p, x: {}}\n"))), 200, "limit of 500000 values", 0},
		{"overrides", basketRequest("overrides: {o: " + strings.Repeat("x", 1<<20) + "}\nservices: {" + counted(2000, "s%d: {charm: a},") + "}"), 400, "limit of 4 MiB", 0},
		{"aliased options", charmUploadRequest(zipped("metadata.yaml", series, "config.yaml", aliased(30))), 400, "limit of 8 MiB", 0},
		{"series", charmUploadRequest(zipped("metadata.yaml", series, "config.yaml", aliased(3))), 400, "over all its series, what it would store is over the limit of 4 MiB", 8},
		{"relations", charmUploadRequest(zipped("metadata.yaml", series+"provides: {"+counted(500, "r%d: i%[1]d,")+"}")), 400, "limit of 5000 relations", 0},
		{"links", charmUploadRequest(charmWithFiles(30_000, "hooks/%d", "-> loop")), 400, "limit of 2000 links", 8},
		{"files", charmUploadRequest(charmWithFiles(130_000, "%x", "")), 400, "over 100000 files", 8},
	} {
		onNewServer(c.name, func(t *testing.T, s charmServer) {
			s.expect(c.request, c.status, c.answer)
			s.requirePeak(t, peakOfOne)
			s.together(c.crowd, c.request, c.status)
			s.requirePeak(t, peakOfMany)
		})
	}

	onNewServer("one file of very many", func(t *testing.T, s charmServer) {
		s.expect(charmUploadRequest(charmWithFiles(60_000, "lib/%d", "")), 201, "")
		s.requirePeak(t, peakOfOne)
		s.together(16, charmRequest{path: "/api/3/charm/~ops/noble/many/file/README"}, 200)
		s.requirePeak(t, peakOfMany)
	})

	onNewServer("storing large charms", func(t *testing.T, s charmServer) {
		for i := range 24 {
			s.expect(charmUploadRequest(charmWithOption(fmt.Sprint("large", i), 5)), 201, "")
		}
		s.expect(charmUploadRequest(charmWithOption("large24", 3<<20)), 201, "")
		s.expect(basketRequest("services: {"+counted(2000, "s%d: {charm: cs:~ops/noble/large24},")+"}"), 200, "")
		s.requirePeak(t, peakOfOne)
	})
	change(t, source, "UPDATE charm_revisions SET options = (SELECT options FROM charms WHERE name = 'large24')")
	onNewServer("listing large charms", func(t *testing.T, s charmServer) {
		for _, path := range []string{"search/interesting", "search?limit=30", "charm/~ops/noble/large0/related"} {
			s.expect(charmRequest{path: "/api/3/" + path}, 200, "")
		}
		s.requirePeak(t, peakOfOne)
		s.together(12, charmRequest{path: "/api/3/search?limit=1"}, 200)
		s.together(24, charmRequest{path: "/api/3/charm/~ops/noble/large0"}, 200)
		s.requirePeak(t, peakOfMany)
	})

	// As much as was once accepted, and as many interfaces as SQLite has variables and more.
	options := `'{"o": {"description": "' || hex(zeroblob(15000000)) || '"}}'`
	provides := `'{` + counted(40_000, `"r%d": {"interface": "i%[1]d"},`) + `"a": {"interface": "http"}}'`
	change(t, source, "UPDATE charms SET options = "+options+", provides = "+provides+" WHERE name = 'large24'")
	change(t, source, "UPDATE charm_revisions SET (options, provides) = (SELECT options, provides FROM charms WHERE id = charm_id) WHERE charm_id IN (SELECT id FROM charms WHERE name = 'large24')")
	onNewServer("stored before the bounds", func(t *testing.T, s charmServer) {
		for _, path := range []string{"/api/3/search/interesting", "/api/3/charm/~ops/noble/large24", "/1.0/~ops/+charm/noble/large24?ws.op=getRelated&ws.size=1"} {
			s.expect(charmRequest{path: path}, 200, "")
		}
		var bundle struct {
			Data struct{ Services map[string]json.RawMessage }
		}
		s.GET("/api/3/bundle/~ops/basket/basket").Expect().Status(200).JSON().Decode(&bundle)
		require.Len(t, bundle.Data.Services, 2000)
		s.as(bearer).DELETE("/1.0/~ops/+bundle/basket/basket").Expect().Status(200)
		s.as(bearer).DELETE("/1.0/~ops/+charm/noble/large24").Expect().Status(200)
		s.requirePeak(t, peakOfMany)
	})
}
