package front_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/gantry-ws/gantry/lazr/internal/browsertest"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestBrowserRunsNoUploadedScript(t *testing.T) {
	s := lazrtest.Start(t, kit.LibraryApp())
	l := kit.Library{Server: s, T: t, Owner: s.As("owner")}
	l.Add(&kit.Book{Title: "Emma"})
	b := browsertest.Start(t)
	b.Open(s.URL + "/healthz") // a page of our origin with no policy of its own

	const script = `top.document.title = "ran"`
	for mediaType, c := range map[string]struct{ element, content string }{
		"text/javascript": {"script", script},
		"text/html":       {"iframe", "<script>" + script + "</script>"},
		"image/svg+xml":   {"iframe", `<svg xmlns="http://www.w3.org/2000/svg"><script>` + script + "</script></svg>"},
	} {
		l.Owner.PUT(kit.Emma+"/cover").WithHeader("Content-Type", mediaType).WithBytes([]byte(c.content)).Expect().Status(http.StatusOK)
		// A download fires no event, so the wait is for one more round trip after it.
		embed := func(source string, mayDownload bool) string {
			return browsertest.Eval[string](b, fmt.Sprintf(`new Promise(done => {
				document.title = "safe";
				const element = document.createElement(%q);
				element.src = %s;
				element.onload = element.onerror = done;
				document.body.append(element);
				if (%t) fetch(element.src).then(() => setTimeout(done, 1000));
			}).then(() => document.title)`, c.element, source, mayDownload))
		}
		if title := embed(fmt.Sprintf("URL.createObjectURL(new Blob([%q], {type: %q}))", c.content, mediaType), false); title != "ran" {
			t.Errorf("%s does not run even unguarded, so this proves nothing", mediaType)
		}
		if title := embed(fmt.Sprintf("%q", kit.Emma+"/cover"), true); title != "safe" {
			t.Errorf("an uploaded %s ran", mediaType)
		}
	}
}
