package protocol_test

import (
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

func TestTagsAsProxiesRewriteThem(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		const cover, blurb = kit.Emma + "/cover", kit.Emma + "/blurb"
		l.Owner.PUT(cover).WithText("picture").Expect().Status(http.StatusOK)
		for i, form := range []string{`"TAG-br"`, `"TAG-gzip"`, `"TAG-zstd"`, `"TAG--gzip"`, `"TAG;gz"`, `"TAG"-deflate`, `W/"TAG"`, `W/"TAG-gzip-br"`} {
			tagOf := func(path string) string {
				return strings.Replace(form, "TAG", strings.Trim(l.Status(l.Owner, path, http.StatusOK).Header("ETag").Raw(), `"`), 1)
			}
			for _, path := range []string{"/1.0/", kit.Emma, blurb, cover} {
				l.Owner.GET(path).WithHeader("If-None-Match", tagOf(path)).Expect().Status(http.StatusNotModified)
				l.Owner.GET(path).WithHeader("If-Match", tagOf(path)).Expect().Status(http.StatusOK)
			}
			resumed := http.StatusPartialContent
			if strings.HasPrefix(form, "W/") { // which vouches for no bytes
				resumed = http.StatusOK
			}
			l.Owner.GET(cover).WithHeader("Range", "bytes=1-").WithHeader("If-Range", tagOf(cover)).Expect().Status(resumed)

			text := strconv.Itoa(i)
			writeTwice := func(path string, status int, write func(tag string) *httpexpect.Request) {
				tag := tagOf(path)
				write(tag).Expect().Status(status)
				write(tag).Expect().Status(http.StatusPreconditionFailed)
			}
			writeTwice(kit.Emma, kit.ContentReturned, func(tag string) *httpexpect.Request {
				return l.Owner.PATCH(kit.Emma).WithHeader("If-Match", tag).WithJSON(kit.Object{"pages": i})
			})
			writeTwice(blurb, kit.ContentReturned, func(tag string) *httpexpect.Request {
				return l.Owner.PUT(blurb).WithHeader("If-Match", tag).WithJSON(text)
			})
			writeTwice(cover, http.StatusOK, func(tag string) *httpexpect.Request {
				return l.Owner.PUT(cover).WithHeader("If-Match", tag).WithText("n" + text)
			})
			writeTwice(kit.Emma, http.StatusOK, func(tag string) *httpexpect.Request {
				return kit.Atomically(l.Owner, kit.Object{"method": "PATCH", "path": l.URL + kit.Emma, "if_match": tag, "body": kit.Object{"blurb": "step"}})
			})
		}
	})
}

func TestIfNoneMatchStopsAWrite(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		before := l.Get(l.Owner, kit.Emma).Raw()
		for _, tag := range []string{"*", before["http_etag"].(string)} {
			for _, write := range []*httpexpect.Request{
				l.Owner.PATCH(kit.Emma).WithJSON(kit.Object{"pages": 1}), l.Owner.PUT(kit.Emma).WithJSON(before),
				l.Owner.DELETE(kit.Emma), l.Owner.POST(kit.Emma + "/+op/lend"),
			} {
				write.WithHeader("If-None-Match", tag).Expect().Status(http.StatusPreconditionFailed)
			}
			kit.Atomically(l.Owner, kit.Object{"method": "DELETE", "path": l.URL + kit.Emma, "if_none_match": tag}).Expect().Status(http.StatusPreconditionFailed)
		}
		l.Owner.PUT(kit.Emma+"/blurb").WithHeader("If-None-Match", "*").WithJSON("x").Expect().Status(http.StatusPreconditionFailed)
		l.Stranger.PATCH(kit.Emma).WithHeader("If-None-Match", "*").WithJSON(kit.Object{"pages": 1}).Expect().Status(http.StatusForbidden)
		l.Get(l.Owner, kit.Emma).IsEqual(before)
		l.Owner.PATCH(kit.Emma).WithHeader("If-None-Match", `"other"`).WithJSON(kit.Object{"pages": 1}).Expect().Status(kit.ContentReturned)
		l.Owner.PUT(kit.Emma+"/cover").WithHeader("If-None-Match", "*").WithText("first").Expect().Status(http.StatusOK)
	})
}

func TestIfMatchIsNeverPassedOver(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		l.Owner.PUT(kit.Emma + "/cover").WithText("picture").Expect().Status(http.StatusOK)
		for _, path := range []string{kit.Emma, kit.Emma + "/blurb", kit.Emma + "/cover", "/1.0/books"} {
			l.Owner.GET(path).WithHeader("If-Match", `"a-b"`).WithHeader("If-None-Match", "*").Expect().Status(http.StatusPreconditionFailed)
			l.Owner.GET(path).WithHeader("If-Match", "*").WithHeader("If-None-Match", "*").Expect().Status(http.StatusNotModified)
		}
		l.Owner.GET("/1.0/members/+me").WithHeader("If-Match", `"a-b"`).Expect().Status(http.StatusSeeOther)
		l.Owner.POST("/1.0/books/+op/shout").WithHeader("If-Match", `"a-b"`).Expect().Status(http.StatusPreconditionFailed)
		kit.Atomically(l.Owner, kit.Object{"method": "DELETE", "path": l.URL + kit.Emma}).WithHeader("If-Match", `"a-b"`).Expect().Status(http.StatusPreconditionFailed)

		rename, err := http.NewRequestWithContext(t.Context(), http.MethodPatch, l.URL+kit.Emma, strings.NewReader(`{"title": "Moved"}`))
		require.NoError(t, err)
		rename.Header = http.Header{
			"Authorization": {"Bearer " + l.Token("owner", accounts.TokenOptions{}).Bearer}, "Content-Type": {asJSON},
			"If-Match": {l.Get(l.Owner, kit.Emma).Value("http_etag").String().Raw()},
		}
		followed, err := (&http.Client{Transport: new(http.Transport)}).Do(rename)
		require.NoError(t, err)
		defer followed.Body.Close()
		require.Equal(t, http.StatusOK, followed.StatusCode, "a write's 301, followed")
	})
}

func TestAFilesDateAndRanges(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		const cover = kit.Emma + "/cover"
		past := time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC).Format(http.TimeFormat)
		l.Owner.PUT(cover).WithHeader("If-Unmodified-Since", past).WithText("picture").Expect().Status(http.StatusOK)
		stored := l.Status(l.Owner, cover, http.StatusOK).Header("Last-Modified").Raw()
		for _, method := range []string{http.MethodGet, http.MethodPut, http.MethodDelete} {
			l.Owner.Request(method, cover).WithHeader("If-Unmodified-Since", past).Expect().Status(http.StatusPreconditionFailed)
		}
		l.Owner.GET(cover).WithHeader("If-Unmodified-Since", past).WithHeader("If-Match", "*").Expect().Status(http.StatusOK)
		l.Owner.PATCH(kit.Emma).WithHeader("If-Unmodified-Since", past).WithJSON(kit.Object{}).Expect().Status(kit.ContentReturned)

		for wanted, status := range map[string]int{"Bytes=-2": http.StatusPartialContent, "items=0-1": http.StatusOK, "bytes=7-": http.StatusRequestedRangeNotSatisfiable} {
			l.Owner.GET(cover).WithHeader("Range", wanted).Expect().Status(status)
		}
		l.Owner.HEAD(cover).WithHeader("Range", "bytes=0-1").Expect().Status(http.StatusOK)
		for _, validator := range []string{`"other-br"`, stored} {
			l.Owner.GET(cover).WithHeader("Range", "bytes=0-1").WithHeader("If-Range", validator).Expect().Status(http.StatusOK).Body().IsEqual("picture")
		}
		l.Owner.PUT(cover).WithHeader("If-Unmodified-Since", stored).WithText("next").Expect().Status(http.StatusOK)
	})
}
