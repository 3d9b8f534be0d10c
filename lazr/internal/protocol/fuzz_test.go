package protocol_test

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// fuzzRequests sends what each input is made into to a library on each database. No input may
// make either fail, or answer with broken JSON.
func fuzzRequests(f *testing.F, request func(input string) (method, target, contentType, body string), seeds ...string) {
	servers := map[*lazrtest.Server]string{}
	for _, source := range []string{storetest.SQLite(f), storetest.Postgres(f)} {
		s := lazrtest.StartWith(f, kit.LibraryApp(), app.Options{DB: source})
		owner, err := kit.Me(s.Context("owner"))
		require.NoError(f, err)
		for _, title := range []string{"Emma", "Persuasion"} {
			require.NoError(f, lazr.Insert(s.Context("owner"), &kit.Book{Owner: owner, Title: title, State: "IN"}))
		}
		servers[s] = "Bearer " + s.Token("owner", accounts.TokenOptions{}).Bearer
	}
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		method, target, contentType, body := request(input)
		if _, err := url.ParseRequestURI(target); err != nil || strings.Contains(target, " ") {
			return // net/http would refuse it
		}
		for s, token := range servers {
			r, answer := httptest.NewRequest(method, target, strings.NewReader(body)), httptest.NewRecorder()
			r.Header = http.Header{"Authorization": {token}, "Content-Type": {contentType}}
			s.Instance.Service.ServeHTTP(answer, r)
			require.Less(t, answer.Code, 500, s.Log())
			require.True(t, answer.Header().Get("Content-Type") != "application/json" || json.Valid(answer.Body.Bytes()), answer.Body)
		}
	})
}

func FuzzTraversal(f *testing.F) {
	fuzzRequests(f, func(path string) (string, string, string, string) { return http.MethodGet, "/1.0/" + path, "", "" },
		"", "~owner/+book/Emma/owner/books", "~owner/+book/Emma/sequel/sequel_link", "~owner/+book/%00", "~%ff", "~owner/+book/Emma/+chapter/-9999999999999999999",
		"members/+me/+op/", "+op/x", "../..//~owner", "~owner/+book/Emma/cover/a/b", "branches/%2F", "+atomic/")
}

func FuzzQuery(f *testing.F) {
	fuzzRequests(f, func(query string) (string, string, string, string) {
		return http.MethodGet, "/1.0/books?" + query, "", ""
	},
		"ws.expand=sequel.owner,.&ws.fields=,-,title", "ws.order=-state,rating,-published,--", "ws.filter.pages.in=[1,1e999]", "ws.filter.=1&ws_filter=2",
		"ws.filter.published.lte=9999-12-31", "ws.filter.date_added.gt=0001-01-01", "ws.filter.rating=1e308", "ws.filter.title.lt=%ff", "ws.filter.owner.in=[null,%22/~owner%22]",
		"ws.start=2147483647&ws.size=300", "ws.filter.sequel=/~owner/%252Bbook/%2500")
}

func FuzzArguments(f *testing.F) {
	fuzzRequests(f, func(form string) (string, string, string, string) {
		return http.MethodPost, "/1.0/books/+op/shout", "application/x-www-form-urlencoded", form
	}, `text="\ud800"&number=1e400`, "text=%00&words=%FF", "number=99999999999999999999&flag=1", `counts={"a":{}}&counts=a,1`, "when=0000-01-01&state=1",
		`books=["/~owner/%2Bbook/Emma",null,"$a","http://[::1"]`, "%", "note=null&note=", "words="+strings.Repeat("[", 200))
}

func FuzzMemo(f *testing.F) {
	const list = "/1.0/books?ws_order=rating,-date_added,title,state,pages&ws_start=1&ws_size=1&memo="
	// A memo counts only with the right stamp, which is taken from a real one.
	s := lazrtest.Start(f, kit.LibraryApp())
	owner := s.As("owner")
	for _, title := range []string{"a", "b"} {
		owner.POST("/1.0/books/+op/create").WithFormField("title", title).Expect().Status(http.StatusCreated)
	}
	next := owner.GET("/1.0/books").WithQueryString("ws_order=rating,-date_added,title,state,pages&ws_size=1").Expect().JSON().Path("$.next_collection_link").String().Raw()
	_, memo, _ := strings.Cut(next, "memo=")
	issued, err := base64.RawURLEncoding.DecodeString(memo)
	require.NoError(f, err)
	stamp, position, _ := strings.Cut(string(issued), ",")
	fuzzRequests(f, func(position string) (string, string, string, string) {
		return http.MethodGet, list + base64.RawURLEncoding.EncodeToString([]byte(stamp+","+position)), "", ""
	}, position, "]", `null,null,null,null,null,null]`, `1e308,"0000-01-01T00:00:00Z","\ud800",-9223372036854775808,2147483647,9223372036854775807]`,
		`0,"9999-12-31T23:59:59.999999999-23:59","\u0000",0,0,0]`, `0,"2020-01-01T00:00:00Z","a",0,99999999999,1.5]`)
}

func FuzzPatch(f *testing.F) {
	fuzzRequests(f, func(body string) (string, string, string, string) {
		return http.MethodPatch, "/1.0/~owner/+book/Emma", "application/json", body
	}, `{"blurb":"a\u0000"}`, "{\"blurb\":\"\xff\"}", `{"pages":2147483648,"rating":-1e999}`, `{"notes":{"\u0000":1}}`, `{"notes":1e999999}`, `{"published":"0000-01-01"}`,
		`{"editions":{"":{"year":99999999999999999999}},"tags":[null]}`, `{"sequel":"/~owner/+book/Persuasion","sequel_link":{}}`, `{"http_etag":"-"}`, `[]`, "\uFEFF{}", `{"a":`)
}

func FuzzAtomic(f *testing.F) {
	fuzzRequests(f, func(steps string) (string, string, string, string) {
		return http.MethodPost, "/1.0/+atomic", "application/json", `{"steps":` + steps + "}"
	}, `[{"name":"a","method":"PATCH","path":"~owner/+book/Emma","body":{"pages":1}},{"method":"PUT","path":"$a/blurb?ws.fields=x","body":"$a"}]`,
		`[null]`, `[{"method":"PUT","path":"/~owner/+book/Emma/cover","files":{"":""}}]`, `[{"method":"POST","path":"%zz"}]`, `[{"method":"DELETE","path":"$"}]`, `[{"method":"POST","path":""}]`)
}
