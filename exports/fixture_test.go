package exports_test

import (
	"net/http"
	"testing"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

// catalog is a running, empty catalog with a client for each kind of caller.
type catalog struct {
	*lazrtest.Server
	admin, owner, stranger, nobody *httpexpect.Expect
}

func eachCatalog(t *testing.T, test func(*testing.T, catalog)) {
	t.Helper()
	t.Parallel()
	lazrtest.Each(t, exports.App(), func(t *testing.T, s *lazrtest.Server) {
		test(t, catalogOn(s))
	})
}

func catalogOn(s *lazrtest.Server) catalog {
	return catalog{s, s.AsAdmin("admin"), s.As("owner"), s.As("stranger"), s.Anonymous()}
}

const contentReturned = 209

// listed returns one key of each entry of a batch.
func listed(client *httpexpect.Expect, address, key string) *httpexpect.Array {
	return kit.Column(kit.Read(client, address).Value("entries"), key)
}

func patch(client *httpexpect.Expect, path string, changes kit.Object) *httpexpect.Response {
	return client.PATCH(path).WithJSON(changes).Expect()
}

func approve(client *httpexpect.Expect, charm string) *httpexpect.Response {
	return kit.Call(client, charm, "ws.op=transitionToStatus&new_status=Approved")
}

func (c catalog) addTeam(name string) string {
	kit.Call(c.owner, "/1.0/people", "ws.op=newTeam&display_name=Team&name="+name).Status(http.StatusCreated)
	return "/1.0/~" + name
}
