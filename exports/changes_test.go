package exports_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

// newsFor returns a function that lists a client's changes since it was last called.
func newsFor(client *httpexpect.Expect) func() []string {
	cursor := client.GET("/1.0/+changes").Expect().JSON().Path("$.cursor").String().Raw()
	return func() (news []string) {
		var page struct {
			Cursor  string
			Changes []struct {
				Kind, Type string
				Fields     []string
			}
		}
		client.GET("/1.0/+changes").WithQuery("after", cursor).Expect().Status(http.StatusOK).JSON().Decode(&page)
		for _, c := range page.Changes {
			news = append(news, strings.Join(append([]string{c.Kind, c.Type}, c.Fields...), " "))
		}
		cursor = page.Cursor
		return news
	}
}

func TestTheCatalogsChanges(t *testing.T) {
	lazrtest.Each(t, exports.App(), func(t *testing.T, s *lazrtest.Server) {
		c := catalogOn(s)
		anyone, owner := newsFor(c.nobody), newsFor(c.owner)
		c.addCategory("web")
		charm := kit.Add(c.owner, "charms", kit.Charm("wiki"), "series=noble")
		kit.Upload(c.owner, "bundles", []byte(wikiBasket), "name=wiki").Status(http.StatusOK)
		assert.Subset(t, anyone(), []string{"created category", "created charm", "created bundle"})

		c.nobody.GET(charm + "/archive").Expect().Status(http.StatusOK)
		assert.Empty(t, anyone(), "a download is no change")

		s.Context("leaver")
		c.owner.PATCH(charm).WithJSON(map[string]string{"reviewer": "/~leaver"}).Expect().Status(209)
		c.admin.DELETE("/1.0/user_accounts/leaver").Expect().Status(http.StatusOK)
		assert.Equal(t, []string{"changed charm reviewer", "changed charm reviewer"}, anyone())

		kit.Add(c.owner, "charms", kit.Charm("wiki").With("metadata.yaml", "name: wiki\nsummary: Other\ntags: [web]\n"), "series=noble")
		news := anyone()
		require.Len(t, news, 1)
		assert.Subset(t, strings.Fields(news[0]), []string{"changed", "revision", "archive", "categories"})

		owner()
		blog := kit.Add(c.owner, "packages", kit.Package("io.Blog"), "")
		kit.Call(c.owner, blog, "ws.op=addCategory&category=/categories/web").Status(http.StatusOK)
		assert.Empty(t, anyone(), "the package is private")
		assert.Equal(t, []string{"created package", "changed package date_updated categories"}, owner())

		murano, token := strings.Replace(blog, "/1.0/", "/v1/catalog/", 1), s.Token("owner", accounts.TokenOptions{}).Bearer
		c.nobody.PATCH(murano).WithHeader("X-Auth-Token", token).WithHeader("Content-Type", "application/murano-packages-json-patch").
			WithBytes([]byte(`[{"op": "replace", "path": "/is_public", "value": true}]`)).Expect().Status(http.StatusOK)
		c.nobody.GET(blog).Expect().Status(http.StatusOK)
		assert.Equal(t, []string{"created package"}, anyone())
		c.nobody.DELETE(murano).WithHeader("X-Auth-Token", token).Expect().StatusRange(httpexpect.Status2xx)
		assert.Equal(t, []string{"gone package"}, anyone())
		assert.Equal(t, []string{"changed package is_public date_updated", "gone package"}, owner())
	})
}
