package charmworld_test

import (
	"net/http"
	"testing"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

// store is a catalog that is filled through the native API, and read as Charmworld.
type store struct {
	*lazrtest.Server
	admin, owner, client *httpexpect.Expect
}

func eachStore(t *testing.T, test func(*testing.T, store)) {
	t.Helper()
	t.Parallel()
	lazrtest.Each(t, exports.App(), func(t *testing.T, s *lazrtest.Server) {
		test(t, store{s, s.AsAdmin("charmers"), s.As("owner"), s.Anonymous()})
	})
}

// community adds a charm of owner's for precise, and returns its native path.
func (s store) community(files kit.Files) string {
	return kit.Add(s.owner, "charms", files, "series=precise")
}

// official adds an approved charm for precise, and returns its native path.
func (s store) official(files kit.Files, arguments ...string) string {
	path := kit.Add(s.admin, "charms", files, append(arguments, "series=precise")...)
	kit.Call(s.admin, path, "ws.op=transitionToStatus&new_status=Approved").Status(http.StatusOK)
	return path
}

func (s store) basket(name, content string) {
	kit.Upload(s.owner, "bundles", []byte(content), "name="+name).Status(http.StatusOK)
}

func (s store) set(path string, changes kit.Object) {
	s.admin.PATCH(path).WithJSON(changes).Expect().Status(209)
}

func (s store) download(path string, times int) {
	for range times {
		s.client.GET(path + "/archive").Expect().Status(http.StatusOK)
	}
}

func (s store) get(address string) *httpexpect.Response {
	return kit.Get(s.client, "/api/3/"+address).Expect()
}

func (s store) read(address string) *httpexpect.Object { return kit.Read(s.client, "/api/3/"+address) }

// ids returns the id of each item in a list.
func ids(items *httpexpect.Value) *httpexpect.Array {
	return items.Array().Transform(func(_ int, value any) any {
		item := value.(kit.Object)
		return item[item["metadata"].(kit.Object)["doctype"].(string)].(kit.Object)["id"]
	})
}
