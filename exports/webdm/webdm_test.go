package webdm_test

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

const packages = "/api/v2/packages/"

// change sends a request that is accepted, and returns the package once it is at rest.
func change(t testing.TB, d kit.Device, method, name string, body kit.Object) (p *httpexpect.Object) {
	request := d.Admin.Request(method, packages+name)
	if body != nil {
		request.WithJSON(body)
	}
	request.Expect().Status(http.StatusAccepted).JSON().Object().HasValue("message", "Accepted")
	kit.Until(t, name, func() bool {
		p = kit.Read(d.Admin, packages+name)
		return !strings.HasSuffix(p.Value("status").String().Raw(), "ing")
	})
	return p
}

// reservePort binds a port without listening. Only a server that asks for it by number can then have it.
func reservePort(t *testing.T) int {
	socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	require.NoError(t, err)
	syscall.CloseOnExec(socket)
	t.Cleanup(func() { syscall.Close(socket) })
	require.NoError(t, syscall.SetsockoptInt(socket, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1))
	require.NoError(t, syscall.Bind(socket, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}))
	bound, err := syscall.Getsockname(socket)
	require.NoError(t, err)
	return bound.(*syscall.SockaddrInet4).Port
}

const webServer = `#!/bin/sh
cd "$TMPDIR"
echo "$SNAP_VERSION" $(cat "$SNAP_DATA/config" 2>/dev/null) > index.html
exec %s -u -m http.server --bind 127.0.0.1 %d
`

func TestAWebServerFromPublishingToPurging(t *testing.T) {
	python := testenv.NeedPython(t, "http.server")
	for _, format := range []string{"click", "xz", "gzip", "zstd"} {
		t.Run(format, func(t *testing.T) {
			kit.EachDevice(t, exports.App, func(t *testing.T, d kit.Device) { serveAndChange(t, d, python, format) })
		})
	}
}

func serveAndChange(t *testing.T, d kit.Device, python, format string) {
	const onSocket = "/1.0/packages/site.admin"
	port := reservePort(t)
	publish := func(version string) {
		files := kit.Files{"bin/serve": fmt.Sprintf(webServer, python, port), "meta/hooks/config": kit.ConfigHook}
		if format == "click" {
			old := kit.Snap("site", version, fmt.Sprintf("services: [{name: web, start: bin/serve, ports: {external: {ui: {port: %d/tcp}}}}]", port))
			d.Publish(files.With("meta/package.yaml", old["meta/package.yaml"]).Click())
			return
		}
		d.Publish(files.With("meta/snap.yaml", "name: site\nversion: "+version+"\napps: {web: {command: bin/serve, daemon: simple}}").Squashfs(t, format))
	}
	page := func() (string, error) {
		response, err := http.Get(fmt.Sprintf("http://127.0.0.1:%d/", port))
		if err != nil {
			return "", err
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		return string(body), err
	}
	serves := func(want string) {
		var got string
		kit.Until(t, "the page", func() bool { got, _ = page(); return got != "" })
		require.Equal(t, want+"\n", got)
	}
	events, _, err := websocket.Dial(t.Context(), "ws://localhost/1.0/events", &websocket.DialOptions{HTTPClient: d.SocketClient}) //nolint:bodyclose // the connection owns it
	require.NoError(t, err)
	defer func() { _ = events.CloseNow() }()

	publish("1.0")
	installed := change(t, d, http.MethodPut, "site.admin", nil).HasValue("status", "installed")
	if format == "click" {
		installed.HasValue("ui_port", port).HasValue("ui_uri", "http")
	}
	serves("1.0")
	require.Equal(t, []string{"operations running", "operations succeeded", "logging Package site.admin: install succeeded"}, readEvents(t.Context(), t, events, 3))
	kit.Until(t, "the log", func() bool {
		return strings.Contains(fmt.Sprint(d.Result(onSocket+"/services/web/logs").Raw()), "GET / HTTP/1.1")
	})
	d.Socket.PUT(onSocket + "/config").WithText("blue").Expect().Status(http.StatusOK)
	serves("1.0 blue")

	publish("1.1")
	kit.Read(d.Admin, packages+"site").HasValue("update_available", "1.1").HasValue("versions", []string{"1.0", "1.1"})
	change(t, d, "UPGRADE", "site.admin", nil).HasValue("version", "1.1")
	serves("1.1 blue")
	d.Socket.PUT(onSocket + "/config").WithText("red").Expect().Status(http.StatusOK)
	change(t, d, http.MethodPatch, "site.admin", kit.Object{"version": "1.0"}).HasValue("version", "1.0")
	serves("1.0 blue")

	change(t, d, http.MethodDelete, "site.admin", nil).HasValue("status", "uninstalled")
	_, err = page()
	require.Error(t, err)
	kit.Succeeded(d.Act("site.admin", "purge"))
	require.NoError(t, filepath.WalkDir(d.Root, func(path string, _ fs.DirEntry, err error) error {
		require.NotContains(t, path, "site")
		return err
	}))
}

func readEvents(ctx context.Context, t *testing.T, connection *websocket.Conn, count int) (read []string) {
	for range count {
		var event struct {
			Timestamp, Type string
			Operation       struct{ Status string }
			Log             struct{ Message string }
		}
		require.NoError(t, wsjson.Read(ctx, connection, &event))
		require.Len(t, event.Timestamp, 16)
		read = append(read, event.Type+" "+event.Operation.Status+event.Log.Message)
	}
	return read
}

func TestListsAndStatusCodes(t *testing.T) {
	kit.EachDevice(t, exports.App, func(t *testing.T, d kit.Device) {
		d.Publish(kit.Snap("base", "1", "type: framework", "icon: i.png").With("i.png", kit.PNG).Click())
		d.Publish(kit.Snap("twin", "1").Click())
		d.Publish(kit.Snap("paid", "1", "explicit-license-agreement: true").With("meta/license.txt", "Terms").Click())
		d.Publish(kit.Snap("broken", "1", "services: [{name: s, start: none}]").Click())
		d.Publish(kit.Snap("foreign", "1", "architectures: [pdp11, vax]").Click())
		kit.Upload(d.As("owner"), "packages", kit.Snap("twin", "2").Click(), "is_public=true").Status(http.StatusCreated)
		kit.Upload(d.Admin, "packages", kit.Snap("private", "1").Click()).Status(http.StatusCreated)
		kit.Upload(d.Admin, "packages", kit.Snap("off", "1").Click(), "is_public=true", "enabled=false").Status(http.StatusCreated)
		base := change(t, d, http.MethodPut, "base", kit.Object{"name": "base", "status": "uninstalled"}).HasValue("price", 0).NotContainsKey("ratings_average")
		d.Anonymous().GET(strings.TrimPrefix(base.Value("icon").String().Raw(), d.URL)).Expect().Body().IsEqual(kit.PNG)
		for query, want := range map[string][]string{
			"": {"base", "broken.admin", "paid.admin", "twin.admin", "twin.owner"}, "installed_only=true": {"base"}, "types=oem,framework": {"base"},
			"types=fr": {}, "types[]=app&installed_only=true": {}, "q=TWIN": {"twin.admin", "twin.owner"}, "q=.*": {}, "q=tw%C3%ADn": {"twin.admin", "twin.owner"},
		} {
			kit.Column(kit.Get(d.Admin, packages+"?"+query).Expect().JSON(), "name").IsEqual(want)
		}
		for request, status := range map[string]int{
			"PUT base": 200, "UPGRADE base": 202, "PUT twin": 400, "GET twin": 400, "PUT private": 404, "GET none": 404, "UPGRADE twin.admin": 404,
			"DELETE twin.admin": 404, "PATCH base": 400, "POST base": 405, "GET twin.admin?installed_only=true": 404,
		} {
			method, address, _ := strings.Cut(request, " ")
			name, query, _ := strings.Cut(address, "?")
			d.Admin.Request(method, packages+name).WithQueryString(query).Expect().Status(status).JSON().Object().Value("message").String().NotEmpty()
		}
		d.Admin.PATCH(packages + "base").WithJSON(kit.Object{"version": "7"}).Expect().Status(http.StatusNotFound)
		d.Admin.PUT(packages+"paid").Expect().Status(http.StatusBadRequest).JSON().Object().HasValue("license_text", "Terms")
		change(t, d, http.MethodPut, "paid", kit.Object{"license_accepted": true}).HasValue("status", "installed")
		change(t, d, http.MethodPut, "broken", nil).HasValue("status", "uninstalled").Value("message").String().Contains("not in the snap")
	})
}

func TestProgressIsInBytes(t *testing.T) {
	t.Parallel()
	d := kit.StartDevice(t, exports.App(), "")
	snap := kit.Snap("slow", "1").With("meta/hooks/config", "#!/bin/sh\nsleep 1000").Click()
	d.Publish(snap)
	d.Socket.POST("/1.0/packages/slow.admin").WithJSON(kit.Object{"action": "install", "config": kit.Object{}}).Expect().Status(http.StatusAccepted)
	kit.Until(t, "the hook", func() bool { return kit.Read(d.Admin, packages+"slow").Value("status_message").Raw() == "Configuring" })
	kit.Read(d.Admin, packages+"slow").ContainsSubset(kit.Object{"status": "installing", "progress": 100, "download_progress": 100, "downloaded_bytes": len(snap)})
}

func TestOnlyAdministratorsMayCall(t *testing.T) {
	t.Parallel()
	lazrtest.Start(t, exports.App()).AsAdmin("admin").GET(packages).Expect().Status(http.StatusNotFound) // with no device
	d := kit.StartDevice(t, exports.App(), "")
	kit.Succeeded(d.Sideload(kit.Snap("a", "1", "icon: i.png").With("i.png", kit.PNG).Click()))
	for client, want := range map[*httpexpect.Expect][2]int{
		d.Anonymous(): {401, 401}, d.As("owner"): {403, 403}, d.Admin: {200, 200},
		d.WithToken("admin", accounts.TokenOptions{Level: accounts.ReadPrivate}): {200, 403},
		d.WithToken("admin", accounts.TokenOptions{Level: accounts.WritePublic}): {403, 403},
		d.WithToken("admin", accounts.TokenOptions{Scopes: []string{"s"}}):       {403, 403},
	} {
		client.GET(packages).Expect().Status(want[0])
		client.GET("/icons/a.sideload_icon").Expect().Status(want[0])
		client.PUT(packages + "a").Expect().Status(want[1])
	}
	require.NoError(t, d.Instance.Accounts.SetPassword(t.Context(), "admin", "a long password"))
	browser := httpexpect.WithConfig(httpexpect.Config{BaseURL: d.URL, Client: &http.Client{Transport: new(http.Transport), Jar: httpexpect.NewCookieJar()}, Reporter: httpexpect.NewRequireReporter(t)})
	form := browser.POST("/+login").WithHeader("Origin", d.URL).WithFormField("name", "admin").WithFormField("password", "a long password")
	for _, hidden := range browser.GET("/+login").Expect().Body().MatchAll(`type="hidden" name="(\w+)" value="([^"]*)"`) {
		form.WithFormField(hidden.Submatch(1).Raw(), hidden.Submatch(2).Raw())
	}
	form.Expect().Status(http.StatusOK)
	browser.PUT(packages+"a").WithHeader("Origin", d.URL).Expect().Status(http.StatusOK)
	browser.PUT(packages+"a").WithHeader("Origin", "http://127.0.0.1:1").Expect().Status(http.StatusForbidden)
}
