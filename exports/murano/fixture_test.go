package murano_test

import (
	"net/http"
	"testing"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

const (
	packages   = "/v1/catalog/packages"
	categories = "/v1/catalog/categories"
)

// cloud is a catalog with a Murano client for each kind of tenant.
type cloud struct {
	*lazrtest.Server
	admin, owner, other tenant
}

type tenant struct{ *httpexpect.Expect }

func eachCloud(t *testing.T, test func(*testing.T, cloud)) {
	t.Helper()
	t.Parallel()
	lazrtest.Each(t, exports.App(), func(t *testing.T, s *lazrtest.Server) {
		s.AsAdmin("admin")
		c := cloud{Server: s}
		c.admin, c.owner, c.other = c.tenant("admin", ""), c.tenant("owner", ""), c.tenant("other", "")
		test(t, c)
	})
}

func (c cloud) tenant(name string, level accounts.Level) tenant {
	token := c.Token(name, accounts.TokenOptions{Level: level}).Bearer
	return tenant{c.Anonymous().Builder(func(r *httpexpect.Request) { r.WithHeader("X-Auth-Token", token) })}
}

func (c cloud) addCategory(name string) string {
	return categories + "/" + c.admin.POST(categories).WithJSON(kit.Object{"name": name}).Expect().Status(http.StatusOK).JSON().Path("$.id").String().Raw()
}

func (t tenant) upload(archive []byte, metadata string) *httpexpect.Response {
	return t.POST(packages).WithMultipart().WithFormField("__metadata__", metadata).WithFileBytes("any", "any.zip", archive).Expect()
}

// add uploads a package, and returns its path.
func (t tenant) add(files kit.Files, metadata string) string {
	return packages + "/" + t.upload(files.Zip(), metadata).Status(http.StatusOK).JSON().Path("$.id").String().Raw()
}

func (t tenant) patch(path, steps string) *httpexpect.Response {
	return t.PATCH(path).WithHeader("Content-Type", "application/murano-packages-json-patch").WithBytes([]byte(steps)).Expect()
}

func (t tenant) read(address string) *httpexpect.Object { return kit.Read(t.Expect, address) }

func (t tenant) list(query string) *httpexpect.Array {
	return kit.Column(t.read(packages+"?"+query).Value("packages"), "fully_qualified_name")
}

// refused checks an error's status and shape, and returns its message.
func refused(response *httpexpect.Response, status int) *httpexpect.String {
	body := response.Status(status).JSON().Object()
	body.Keys().ContainsOnly("error")
	return body.Value("error").Object().HasValue("code", status).Value("message").String().NotEmpty()
}
