package browse_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"regexp"

	"github.com/gantry-ws/gantry/apidoc/browse"
	"github.com/gantry-ws/gantry/lazr/describe"
)

// The pages need only a description and something that answers as the API does.
func ExampleServe() {
	version := &describe.Version{
		Name: "1.0", Title: "Library",
		Collections: []*describe.Collection{{Member: describe.Member{Name: "books"}, Of: "book"}},
		Entries:     []*describe.Entry{{Member: describe.Member{Name: "book"}, Path: "/books/{id}"}},
	}
	api := http.NewServeMux()
	api.HandleFunc("/api/1.0/{$}", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, `{"collections": ["books"]}`) }) // ws.show=rights
	api.HandleFunc("/api/1.0/books", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "1200") })                     // ws.show=total_size

	page := httptest.NewRecorder()
	err := browse.Serve(page, httptest.NewRequest(http.MethodGet, "/api/1.0/", nil), browse.Visit{Version: version, BaseURL: "http://example.com", API: api})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(regexp.MustCompile(`<b>(.*?)</b><span class="tally">(.*?)<`).FindStringSubmatch(page.Body.String())[1:])
	// Output: [Books 1,200]
}
