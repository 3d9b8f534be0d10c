package exports_test

import (
	"bytes"
	"context"
	"fmt"
	"html"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pb33f/libopenapi"
	validator "github.com/pb33f/libopenapi-validator"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/testenv"
	"github.com/gantry-ws/gantry/models/demo"
)

func startDemo(t *testing.T) catalog {
	d := kit.StartDevice(t, exports.App(), "")
	c := catalog{Server: d.Server, admin: d.Admin, nobody: d.Anonymous()}
	c.loadDemo(t)
	// The examples install the demo's snap, then update and roll back one with two versions.
	for _, version := range []string{"0.9", "1.0"} {
		d.Publish(kit.Snap("spare", version, "services: [{name: s, start: s}]").With("s", "#!/bin/sh", "meta/hooks/config", kit.ConfigHook).Click())
		if version == "0.9" {
			kit.Succeeded(d.Act("spare.admin", "install"))
		}
	}
	return c
}

func (c catalog) loadDemo(t *testing.T) {
	require.NoError(t, lazr.Transact(c.Context("admin"), func(ctx context.Context) error { return demo.Load(ctx, c.Instance) }))
}

var (
	endpointSection = regexp.MustCompile(`(?s)<section class="split endpoint" id="([^"]+)".*?</section>`)
	exampleCode     = regexp.MustCompile(`(?s)data-language="(\w+)">.*?<pre[^>]*>(.*?)</pre>`)
)

// shownExample is the code that the docs give for one endpoint.
type shownExample struct{ id, code string }

// shownExamples returns those of one language, with the ones that delete last.
func (c catalog) shownExamples(t *testing.T, language string) []shownExample {
	var examples, deletions []shownExample
	for _, section := range endpointSection.FindAllStringSubmatch(c.nobody.GET("/+apidoc/1.0.html").Expect().Body().Raw(), -1) {
		for _, match := range exampleCode.FindAllStringSubmatch(section[0], -1) {
			switch example := (shownExample{section[1], html.UnescapeString(match[2])}); {
			case match[1] != language:
			case strings.HasSuffix(example.id, "-delete"):
				example.code = strings.ReplaceAll(example.code, "TEAM_URL", "EMPTY_TEAM_URL") // the other examples need one that is not
				deletions = append(deletions, example)
			default:
				examples = append(examples, example)
			}
		}
	}
	require.Greater(t, len(examples), 50)
	return slices.Concat(examples, deletions)
}

// followExamples makes a folder with the files and the environment that the examples name.
func (c catalog) followExamples(t *testing.T) (dir string, run func(name string, args ...string)) {
	dir = t.TempDir()
	for name, content := range map[string][]byte{
		"wiki.charm": kit.Charm("wiki").Zip(), "bundle.yaml": []byte(wikiBasket), "blog.zip": kit.Package("io.Blog").Zip(), "logo.png": []byte(kit.PNG),
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	kit.Call(c.admin, "/1.0/people", "ws.op=newTeam&name=empty&display_name=Empty").Status(http.StatusCreated)
	root, token := c.URL+"/1.0", c.Token("admin", accounts.TokenOptions{})
	pkg := kit.Read(c.admin, "/1.0/packages").Path("$.entries[0].self_link").String().Raw()
	env := append(os.Environ(), "no_proxy=*", "GOPROXY=off", "ROOT="+root, "TOKEN="+token.Bearer,
		"OAUTH="+token.ConsumerKey+" "+token.Token+" "+token.TokenSecret,
		"PACKAGE_URL="+pkg, "RELEASE_URL="+pkg+"/+release/1.0.0/all", "CATEGORY_URL="+c.URL+c.addCategory("spare"))
	job := c.admin.POST("/1.0/people").WithQueryString("ws.op=newTeam&name=later&display_name=Later").WithHeader("Prefer", "respond-async")
	env = append(env, "BACKGROUND_JOB_URL="+job.Expect().Status(http.StatusAccepted).Header("Location").Raw())
	for name, path := range map[string]string{
		"CHARM": "/~charmers/+charm/noble/mysql", "CHARM_REVISION": "/~charmers/+charm/noble/mysql/+revision/0",
		"BUNDLE": "/~charmers/+bundle/wiki/single", "BUNDLE_REVISION": "/~charmers/+bundle/wiki/single/+revision/1",
		"INSTALLED_SNAP": "/installed_snaps/spare.admin", "PERSON": "/~web-developer", "TEAM": "/~charmers", "EMPTY_TEAM": "/~empty", "TEAM_MEMBERSHIP": "/~charmers/+member/admin",
		"USER_ACCOUNT": "/user_accounts/" + lazr.CallerOf(c.Context("leaver")).Name, "ACCOUNT_EVENT": "/account_events/1",
		"CHANGE_RECORD":     strings.TrimPrefix(kit.Read(c.admin, "/1.0/~charmers/+charm/noble/mysql/history").Path("$.entries[0].self_link").String().Raw(), root),
		"OAUTH_APPLICATION": "/oauth_applications/" + c.addApplication(t).ClientID,
		"ACCOUNT_TOKEN":     "/user_accounts/admin/+token/" + c.Token("admin", accounts.TokenOptions{}).Token,
	} {
		env = append(env, name+"_URL="+root+path)
	}
	hook := kit.Call(c.admin, "/1.0/~admin", "ws.op=newWebhook&"+hookForm).Status(http.StatusCreated).Header("Location").Raw()
	env = append(env, "WEBHOOK_URL="+hook, "WEBHOOK_DELIVERY_URL="+kit.Call(c.admin, strings.TrimPrefix(hook, c.URL), "ws.op=ping").Header("Location").Raw())
	return dir, func(name string, args ...string) {
		command := exec.CommandContext(t.Context(), name, args...)
		command.Dir, command.Env = dir, env
		if output, err := command.CombinedOutput(); err != nil {
			t.Errorf("%v: %v\n%s", args, err, output)
		}
	}
}

func TestCurlExamplesWork(t *testing.T) {
	t.Parallel()
	testenv.NeedCommand(t, "curl")
	c := startDemo(t)
	_, run := c.followExamples(t)
	for _, example := range c.shownExamples(t, "curl") {
		run("sh", "-c", example.code+" --silent --fail-with-body")
	}
}

func TestPythonExamplesWork(t *testing.T) {
	t.Parallel()
	python, c := testenv.NeedPython(t, "launchpadlib"), startDemo(t)
	_, run := c.followExamples(t)
	script := `import os
from launchpadlib.launchpad import Launchpad
lp = Launchpad.login(*os.environ["OAUTH"].split(), service_root=os.environ["ROOT"][:-3], cache="cache")
`
	for _, example := range c.shownExamples(t, "Python") {
		script += example.code + "\n"
	}
	run(python, "-W", "ignore", "-c", script)
}

func TestGoExamplesWork(t *testing.T) {
	t.Parallel()
	c := startDemo(t)
	dir, run := c.followExamples(t)
	program := `package main; import ("bytes"; "log"; "mime/multipart"; "net/http"; "net/url"; "os"; "strings"); func main() {` + "\n"
	for _, example := range c.shownExamples(t, "Go") {
		program += fmt.Sprintf("{\n%s\nif err != nil || res.StatusCode > 299 { log.Fatal(%q, res, err) }\n}\n", example.code, example.id)
	}
	require.NoError(t, os.WriteFile(filepath.Join(dir, "main.go"), []byte(program+"}\n"), 0o600))
	run("go", "run", "main.go")
}

func TestOpenAPIIsValidAndTrue(t *testing.T) {
	t.Parallel()
	c := startDemo(t)
	client, token := &http.Client{Transport: new(http.Transport)}, "Bearer "+c.Token("admin", accounts.TokenOptions{}).Bearer
	for _, version := range c.Instance.Service.Description().Versions {
		document, err := libopenapi.NewDocument([]byte(c.nobody.GET("/+apidoc/" + version.Name + ".openapi.json").Expect().Body().Raw()))
		require.NoError(t, err)
		judge, errs := validator.NewValidator(document)
		require.Empty(t, errs)
		_, faults := judge.ValidateDocument()
		require.Empty(t, faults)
		model, err := document.BuildV3Model()
		require.NoError(t, err)

		// send returns what the validator finds wrong with the reply, once tamper has been at it.
		send := func(method, pattern, path, body, authorization string, status int, tamper *strings.Replacer) []string {
			request, _ := http.NewRequestWithContext(t.Context(), method, c.URL+"/"+version.Name+path, strings.NewReader(body))
			request.Header = http.Header{"Authorization": {authorization}, "Content-Type": {"application/json"}, "Accept": {"application/json, application/problem+json"}}
			response, err := client.Do(request)
			require.NoError(t, err)
			defer response.Body.Close()
			reply, _ := io.ReadAll(response.Body)
			require.Equal(t, status, response.StatusCode, "%s %s: %s", method, path, reply)
			response.Body = io.NopCloser(bytes.NewReader([]byte(tamper.Replace(string(reply)))))
			item := model.Model.Paths.PathItems.GetOrZero(pattern)
			require.NotNil(t, item, pattern)
			_, faults := judge.GetResponseBodyValidator().ValidateResponseBodyWithPathItem(request, response, item, pattern)
			var messages []string
			for _, fault := range faults {
				messages = append(messages, fmt.Sprint(fault.Message, fault.SchemaValidationErrors))
			}
			return messages
		}
		const charm, mysql = "/~{owner.name}/+charm/{series}/{name}", "/~charmers/+charm/noble/mysql"
		pkg := "/packages/" + kit.Read(c.admin, "/1.0/packages").Path("$.entries[0].id").String().Raw()
		cursor := kit.Read(c.nobody, "/1.0/+changes").Value("cursor").String().Raw()
		c.admin.PATCH("/1.0" + mysql).WithJSON(map[string]string{"summary": version.Name}).Expect().Status(209)
		for _, r := range []struct {
			method, pattern, path, body, authorization string
			status                                     int
		}{
			{"GET", "/charms", "/charms?ws.size=9", "", "", 200}, {"GET", "/bundles", "/bundles", "", "", 200},
			{"GET", "/packages", "/packages", "", token, 200}, {"GET", "/categories", "/categories", "", "", 200},
			{"GET", "/people", "/people", "", "", 200}, {"GET", "/people", "/people", "", token, 200},
			{"GET", "/charms/+op/search", "/charms/+op/search?text=e&ws.size=2", "", "", 200},
			{"GET", "/charms", "/charms?ws.expand=owner,reviewer&ws.order=-name&ws.filter.downloads.gte=0", "", "", 200},
			{"POST", "/+atomic", "/+atomic", `{"steps": [{"name": "a", "method": "PATCH", "path": "` + mysql + `", "body": {}}]}`, token, 200},
			{"GET", "/+changes", "/+changes?after=" + cursor, "", "", 200}, {"GET", charm + "/history", mysql + "/history", "", token, 200},
			{"POST", "/+atomic", "/+atomic", `{"steps": [{"method": "GET", "path": "/"}]}`, token, 400},
			{"GET", "/charms/+op/getByUrl", "/charms/+op/getByUrl?url=none", "", "", 200},
			{"GET", charm, mysql, "", "", 200}, {"GET", charm, mysql + "x", "", "", 404},
			{"GET", charm + "/revisions", mysql + "/revisions", "", "", 200}, {"GET", charm + "/+op/getQA", mysql + "/+op/getQA", "", "", 200},
			{"GET", "/~{owner.name}/+bundle/{basket_name}/{name}/revisions", "/~charmers/+bundle/wiki/single/revisions", "", "", 200},
			{"GET", "/packages/{id}/releases", pkg + "/releases", "", "", 200},
			{"GET", "/~{name}/memberships", "/~charmers/memberships", "", "", 200},
			{"PATCH", charm, mysql, `{"reviewer_link": "/~admin"}`, token, 209}, {"PATCH", charm, mysql, `{"summary": 1}`, token, 400},
			{"POST", charm + "/+op/setTestResult", mysql + "/+op/setTestResult", `{"provider": "ec2", "result": "Success"}`, token, 200},
			{"POST", "/categories", "/categories", `{"name": "v` + version.Name[:1] + `", "description": ""}`, token, 201},
			{"POST", "/people/+op/newTeam", "/people/+op/newTeam", `{}`, "", 401},
			{"POST", "/people/+op/newTeam", "/people/+op/newTeam", `{"name": "v` + version.Name[:1] + `", "display_name": "T"}`, token, 201},
		} {
			require.Empty(t, send(r.method, r.pattern, r.path, r.body, r.authorization, r.status, strings.NewReplacer()), "%s %s", r.method, r.path)
		}
		require.NotEmpty(t, send("GET", "/charms", "/charms", "", "", 200, strings.NewReplacer(`"Approved"`, `"Blessed"`)), "the validator must be able to fail")
	}
}
