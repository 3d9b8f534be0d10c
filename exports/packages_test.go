package exports_test

import (
	"math/rand/v2"
	"net/http"
	"testing"

	"github.com/gavv/httpexpect/v2"

	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

func (c catalog) addCategory(name string) string {
	kit.Call(c.admin, "/1.0/categories", "ws.op=create_category&description=&name="+name).Status(http.StatusCreated)
	return "/1.0/categories/" + name
}

func TestPackageIsReadFromItsArchive(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		noise := make([]byte, 3<<20) // enough to be stored ahead of the transaction
		_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
		files := kit.Package("io.Blog", "Name: Blog", "Version: 1.10", "Tags: [web, 2, web]", "Classes: {io.Blog: Blog.yaml}")
		files["logo.png"], files["Resources/data"] = kit.PNG, string(noise)
		path := kit.Add(c.owner, "packages", files)
		kit.Read(c.owner, path).ContainsSubset(kit.Object{
			"format": "Murano", "fully_qualified_name": "io.Blog", "name": "Blog", "tags": []string{"web", "2"},
			"class_definitions": []string{"io.Blog"}, "is_public": false, "enabled": true,
		}).Value("id").String().Match(`^[0-9a-f]{32}$`)
		listed(c.owner, path+"/releases", "self_link").ConsistsOf(c.URL + path + "/+release/1.10/all")
		c.owner.GET(path + "/+release/1.10/all/archive").Expect().Body().IsEqual(string(files.Zip()))
		c.owner.GET(path + "/logo").Expect().HasContentType("image/png").Body().IsEqual(kit.PNG)

		c.owner.PUT(path+"/logo").WithHeader("Content-Type", "image/png").WithBytes([]byte("<svg/>")).Expect().
			Status(http.StatusBadRequest).Body().IsEqual("logo: a logo must be a PNG, JPEG or GIF picture")
		c.owner.PUT(path + "/logo").WithText("GIF89a").Expect().Status(http.StatusOK)
		c.owner.GET(path + "/logo").Expect().HasContentType("image/gif")
	})
}

func TestPrivatePackageShowsNowhere(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		category := c.addCategory("web")
		path := kit.Add(c.owner, "packages", kit.Package("io.Secret"), "categories=/categories/web")
		check := func(client *httpexpect.Expect, count, status int) {
			for _, address := range []string{"/1.0/packages", "/1.0/packages?ws.op=search&text=secret", "/1.0/~owner/packages", category + "/packages"} {
				kit.Read(client, address).HasValue("total_size", count)
			}
			kit.Read(client, category).HasValue("package_count", count)
			for _, part := range []string{"", "/archive", "/releases", "/+release/0.0.0/all", "/+release/0.0.0/all/archive", "/owner"} {
				client.GET(path + part).Expect().Status(status)
			}
		}
		check(c.owner, 1, http.StatusOK)
		check(c.admin, 1, http.StatusOK)
		for _, client := range []*httpexpect.Expect{c.nobody, c.stranger, c.WithToken("admin", accounts.TokenOptions{Level: accounts.ReadPublic})} {
			check(client, 0, http.StatusNotFound)
		}
		patch(c.owner, path, kit.Object{"is_public": true}).Status(contentReturned)
		check(c.nobody, 1, http.StatusOK)

		public := c.WithToken("owner", accounts.TokenOptions{Level: accounts.WritePublic})
		kit.Upload(public, "packages", kit.Package("io.Other").Zip()).Status(http.StatusForbidden)
		kit.Add(public, "packages", kit.Package("io.Other"), "is_public=true")
	})
}

func TestNamesAndClassesAreHadOnce(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		blog := kit.Package("io.Blog", "Classes: {io.Post: Post.yaml}")
		fork := kit.Package("io.Fork", "Classes: {io.Post: Post.yaml}")
		kit.Add(c.owner, "packages", blog, "is_public=true")
		kit.Upload(c.owner, "packages", blog.Zip()).Status(http.StatusConflict).Body().IsEqual("The owner already has a package named io.Blog.")
		kit.Upload(c.owner, "packages", fork.Zip()).Status(http.StatusConflict).Body().IsEqual("The owner already has a package with the class io.Post.")
		kit.Upload(c.admin, "packages", fork.Zip(), "is_public=true").Status(http.StatusConflict).Body().IsEqual("Another public package has the class io.Post.")
		patch(c.stranger, kit.Add(c.stranger, "packages", blog), kit.Object{"is_public": true}).Status(http.StatusConflict).Body().IsEqual("Another public package is named io.Blog.")
	})
}

func TestAPlainPostCreatesACategory(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		made := c.admin.POST("/1.0/categories").WithJSON(map[string]string{"name": "queues", "description": "Brokers"}).Expect().Status(http.StatusCreated)
		made.Header("Location").IsEqual(c.URL + "/1.0/categories/queues")
		made.JSON().Object().HasValue("description", "Brokers").HasValue("package_count", 0)
	})
}

func TestCategoryInUseCannotBeDeleted(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		web := c.addCategory("web")
		c.addCategory("Web")
		kit.Call(c.admin, "/1.0/categories", "ws.op=create_category&description=&name=web").Status(http.StatusConflict)
		patch(c.admin, web, kit.Object{"name": "Web"}).Status(http.StatusConflict)

		pkg := kit.Add(c.owner, "packages", kit.Package("io.Blog"))
		for range 2 {
			kit.Call(c.owner, pkg, "ws.op=addCategory&category=/categories/web").Status(http.StatusOK)
		}
		c.admin.DELETE(web).Expect().Status(http.StatusConflict)
		kit.Call(c.owner, pkg, "ws.op=removeCategory&category=/categories/web").Status(http.StatusOK)
		kit.Call(c.owner, pkg, "ws.op=removeCategory&category=/categories/web").Status(http.StatusBadRequest)

		charm := kit.Add(c.owner, "charms", kit.Charm("wiki", "tags: [web]"), "series=noble")
		c.admin.DELETE(web).Expect().Status(http.StatusConflict)
		patch(c.admin, web, kit.Object{"name": "sites"}).Status(http.StatusMovedPermanently)
		listed(c.nobody, charm+"/categories", "name").ConsistsOf("sites")
		c.owner.DELETE(charm).Expect().Status(http.StatusOK)
		c.admin.DELETE("/1.0/categories/sites").Expect().Status(http.StatusOK)
	})
}
