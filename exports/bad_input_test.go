package exports_test

import (
	"fmt"
	"net/http"
	"net/url"
	"path"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

var unstorable = []string{"a\x00b", "a\xffb"}

const huge = "99999999999999999999"

// badValuesFor returns what no database could be given as a value of a type.
func badValuesFor(t *describe.Type) []string {
	switch t.Kind {
	case describe.File:
		return nil
	case describe.Integer:
		return []string{huge, "-" + huge}
	case describe.Link:
		return []string{"/~%00", "/~%ff", "/~a\x00"}
	}
	return unstorable
}

func requestAt(c catalog, client *httpexpect.Expect, method, address string) *httpexpect.Request {
	return client.Request(method, "").WithURL(c.URL + address)
}

// It follows the description, so it covers every export.
func TestUnstorableValuesGet400Natively(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		version := c.Instance.Service.Description().Version("1.0")
		kit.Upload(c.admin, "bundles", []byte(wikiBasket), "name=wiki").Status(http.StatusOK)
		addresses := map[string]string{
			"charm": kit.Add(c.admin, "charms", kit.Charm("wiki"), "series=noble"), "package": kit.Add(c.admin, "packages", kit.Package("io.Blog")), "team": c.addTeam("crew"),
			"bundle": strings.TrimPrefix(listed(c.admin, "/1.0/bundles", "self_link").Value(0).String().Raw(), c.URL),
		}
		refuses := func(request *httpexpect.Request, name string) {
			request.Expect().Status(http.StatusBadRequest).Body().Contains(name)
		}
		sweep := func(address string, operations []*describe.Operation) {
			for _, op := range operations {
				for _, param := range op.Params {
					for _, value := range badValuesFor(param.Type) {
						method := map[bool]string{true: http.MethodGet, false: http.MethodPost}[op.Kind == describe.Read]
						refuses(requestAt(c, c.admin, method, address+"/+op/"+op.Name+"?"+param.Name+"="+url.QueryEscape(value)), param.Name+": ")
					}
				}
			}
		}
		for _, collection := range version.Collections {
			sweep("/1.0/"+collection.Name, collection.Operations)
			for _, field := range version.Entry(collection.Of).Fields {
				for _, value := range badValuesFor(field.Type) {
					refuses(requestAt(c, c.admin, http.MethodGet, "/1.0/"+collection.Name+"?ws.filter."+field.Name+"="+url.QueryEscape(value)), "ws.filter."+field.Name+": ")
				}
			}
		}
		for entry, address := range addresses {
			sweep(address, version.Entry(entry).Operations)
			for _, field := range version.Entry(entry).Fields {
				for _, value := range []string{`"a\u0000b"`, `["a\u0000b"]`, "\"a\xffb\"", huge} {
					if field.Writable {
						refuses(c.admin.PATCH(address).WithHeader("Content-Type", "application/json").WithBytes(fmt.Appendf(nil, `{"%s": %s}`, field.Key(), value)), "")
					}
				}
			}
		}
	})
}

func TestUnstorableValuesGet400Elsewhere(t *testing.T) {
	kit.EachDevice(t, exports.App, func(_ *testing.T, d kit.Device) {
		c, token := catalogOn(d.Server), d.Token("admin", accounts.TokenOptions{}).Bearer
		client := d.Admin.Builder(func(r *httpexpect.Request) { r.WithHeader("X-Auth-Token", token) })
		murano := "/v1/catalog/packages/" + path.Base(kit.Add(d.Admin, "packages", kit.Package("io.Blog")))
		kit.Add(d.Admin, "charms", kit.Charm("wiki"), "series=noble")
		for _, address := range []string{
			"/1.0/~%s", "/api/3/charm/noble/%s", "/api/3/bundle/%s/a", "/bundle/%s/a/json", "/api/3/search?text=%s", "/api/3/search?owner=%s", "/v1/catalog/packages/%s",
			"/v1/catalog/packages?search=%s", "/v1/catalog/packages?marker=%s", "/v1/catalog/categories/%s", "/api/v2/packages/%s", "/api/v2/packages/?q=%s", "/icons/%s", "/%s",
		} {
			for _, value := range unstorable {
				requestAt(c, client, http.MethodGet, fmt.Sprintf(address, url.QueryEscape(value))).Expect().Status(http.StatusBadRequest)
			}
		}
		for _, address := range []string{"/1.0/charms?ws.start=", "/1.0/~admin/+charm/noble/wiki/+revision/", "/api/3/search?limit=", "/v1/catalog/packages?limit=", "/v1/catalog/categories?limit="} {
			requestAt(c, client, http.MethodGet, address+huge).Expect().Status(http.StatusBadRequest)
		}
		for _, value := range []string{`"a\u0000b"`, "\"a\xffb\"", huge} {
			client.POST("/v1/catalog/categories").WithBytes([]byte(`{"name": ` + value + `}`)).Expect().Status(http.StatusBadRequest)
			for key, value := range map[string]string{"name": value, "description": value, "tags": "[" + value + "]", "categories": "[" + value + "]"} {
				client.PATCH(murano).WithHeader("Content-Type", "application/murano-packages-json-patch").
					WithBytes([]byte(`[{"op": "replace", "path": "/` + key + `", "value": ` + value + `}]`)).Expect().Status(http.StatusBadRequest)
				client.POST("/v1/catalog/packages").WithMultipart().WithFormField("metadata", `{"`+key+`": `+value+`}`).
					WithFileBytes("file", "a.zip", kit.Package("io.Other").Zip()).Expect().Status(http.StatusBadRequest)
			}
		}
		// These name nothing, which is not always a fault. They must not fail.
		for _, value := range []string{"a%00b", "a%ffb", huge} {
			for _, address := range []string{"/1.0/packages/%s.a", "/1.0/icons/%s/icon", "/1.0/icons/%s.png", "/1.0/operations/%s", "/1.0/packages/%s.a/services"} {
				d.Socket.GET("").WithURL("http://localhost" + fmt.Sprintf(address, value)).Expect().StatusRange(httpexpect.Status4xx)
			}
			for _, address := range []string{
				"/api/3/charm/~admin/noble/wiki-%s", "/api/3/bundle/~admin/a/%s/b", "/1.0/?oauth_consumer_key=a&oauth_signature_method=PLAINTEXT&oauth_token=%s", "/+authorize-token?oauth_token=%s", "/+login?next=%s",
			} {
				requestAt(c, c.nobody, http.MethodGet, fmt.Sprintf(address, value)).Expect().StatusList(200, 303, 400, 401, 404)
			}
			for _, address := range []string{"/+login", "/+request-token", "/+access-token"} {
				kit.Call(c.nobody, address, strings.ReplaceAll("name=X&password=X&oauth_consumer_key=X&oauth_token=X&oauth_callback=X&oauth_signature_method=PLAINTEXT&oauth_signature=%26", "X", value)).
					StatusRange(httpexpect.Status4xx)
			}
		}
	})
}

func TestLimitsReachEveryAPI(t *testing.T) {
	t.Parallel()
	c := catalogOn(lazrtest.StartWith(t, exports.App(), app.Options{Limits: lazr.Limits{Depth: 4, Upload: 5000}}))
	tenant := c.Anonymous().Builder(func(r *httpexpect.Request) {
		r.WithHeader("X-Auth-Token", c.Token("owner", accounts.TokenOptions{}).Bearer)
	})
	const nested = "extra: [[[[[1]]]]]"
	for collection, content := range map[string][]byte{
		"charms": kit.Charm("wiki", nested).Zip(), "bundles": []byte(wikiBasket + "\n" + nested), "packages": kit.Package("io.Blog", nested).Zip(),
	} {
		kit.Upload(c.owner, collection, content, "name=wiki", "series=noble").Status(http.StatusBadRequest).Body().Contains("nested over 4 deep")
	}
	kit.Upload(c.owner, "packages", kit.Snap("tool", "1", nested).Click()).Status(http.StatusBadRequest).Body().Contains("nested over 4 deep")
	tenant.POST("/v1/catalog/packages").WithBytes(make([]byte, 5001)).Expect().Status(http.StatusRequestEntityTooLarge).JSON().Path("$.error.message").String().Contains("5000 bytes")

	limited := lazrtest.StartWith(t, exports.App(), app.Options{Limits: lazr.Limits{Rate: 1}}).Anonymous()
	for address, message := range map[string]string{"/api/3/search": "$.message", "/v1/catalog/packages": "$.error.message"} {
		kit.Until(t, "429", func() bool {
			answer := limited.GET(address).Expect()
			return answer.Header("Retry-After").Raw() != "" && strings.Contains(answer.Status(http.StatusTooManyRequests).JSON().Path(message).String().Raw(), "1 requests a second")
		})
	}
}
