package snappy_test

import (
	"bytes"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

func start(t *testing.T, flags ...string) kit.Device {
	t.Parallel()
	return kit.StartDevice(t, exports.App(), "", flags...)
}

func TestEnvelopes(t *testing.T) {
	d := start(t)
	d.Result("/").IsEqual([]string{"/1.0"})
	d.Result("/1.0").Object().Keys().ContainsOnly("api_compat", "default_channel", "flavor", "release")
	for _, c := range []struct {
		method, path, body string
		status             int
	}{
		{"GET", "/2.0", "", 404}, {"DELETE", "/1.0/packages", "", 405}, {"GET", "/1.0/packages/bare", "", 404}, {"GET", "/1.0/packages/a.b.c", "", 404},
		{"GET", "/1.0/packages/a\x00.b", "", 404}, {"POST", "/1.0/packages/a.b", "{", 400}, {"POST", "/1.0/packages/a.b", `{"action": "start"}`, 400},
		{"GET", "/1.0/operations/none", "", 404}, {"GET", "/1.0/events", "", 400}, {"GET", "/1.0/icons/a.b/icon", "", 404},
	} {
		reply := d.Socket.Request(c.method, c.path).WithText(c.body).Expect().Status(c.status).JSON().Object()
		reply.HasValue("type", "error").HasValue("status_code", c.status).HasValue("status", http.StatusText(c.status)).Path("$.result.str").String().NotEmpty()
	}
	response := d.Socket.POST("/1.0/packages/none.admin").WithJSON(kit.Object{"action": "install"}).Expect().Status(http.StatusAccepted)
	location := response.Header("Location").Raw()
	op := response.JSON().Object().HasValue("type", "async").Value("result").Object()
	op.HasValue("resource", location).HasValue("may_cancel", false).HasValue("output", nil).Value("created_at").String().Match(`^\d{16}$`)
	kit.Failed(d.Await(location), "The store has no none.admin")
	d.Socket.DELETE(location).Expect().Status(http.StatusOK).JSON().Object().HasValue("result", "done")
	d.Socket.GET(location).Expect().Status(http.StatusNotFound)
}

func TestLifeCycle(t *testing.T) {
	kit.EachDevice(t, exports.App, func(t *testing.T, d kit.Device) {
		const id, path = "notes.admin", "/1.0/packages/notes.admin"
		publish := func(version string) {
			d.Publish(kit.Snap("notes", version, "icon: meta/i.png").With("meta/i.png", kit.PNG, "meta/readme.md", "\n# Notes\nMore", "meta/hooks/config", kit.ConfigHook).Click())
		}
		is := func(status, version string) {
			d.Result(path).Object().HasValue("status", status).HasValue("version", version)
		}
		publish("0.9")
		d.Result("/1.0/packages").Path("$.packages").Object().Value(id).Object().ContainsSubset(kit.Object{
			"name": "notes", "origin": "admin", "status": "not installed", "installed_size": "-1", "description": "# Notes", "vendor": "Gantry", "type": "app", "resource": path,
		})
		kit.Failed(d.Ended(d.Socket.POST(path).WithJSON(kit.Object{"action": "install", "config": kit.Object{"a": "bad"}})), "that is bad")
		require.Empty(t, d.Names("apps"))
		kit.Succeeded(d.Ended(d.Socket.POST(path).WithText(`{"action": "install", "config": {"a": {"n": 10000000, "s": "yes"}}}`)))
		const first = "a:\n  \"n\": 10000000\n  s: \"yes\"\n"
		d.Result(path + "/config").IsEqual(first)
		d.Result(path).Object().HasValue("icon", "/1.0/icons/notes.admin_0.9.png")
		for _, icon := range []string{"notes.admin_0.9.png", "notes.admin/icon"} {
			d.Socket.GET("/1.0/icons/" + icon).Expect().HasContentType("image/png").Body().IsEqual(kit.PNG)
		}
		for action, cause := range map[string]string{"install": "already installed", "update": "no higher version", "rollback": "no lower version", "purge": "is active"} {
			kit.Failed(d.Act(id, action), cause)
		}

		publish("0.10")
		d.Result(path).Object().HasValue("update_available", "0.10")
		kit.Succeeded(d.Act(id, "update"))
		d.Result(path + "/config").IsEqual(first)
		d.Socket.PUT(path + "/config").WithText("second").Expect().Status(http.StatusOK)
		d.Result(path).Object().HasValue("rollback_available", "0.9").NotContainsKey("update_available")
		kit.Succeeded(d.Act(id, "rollback"))
		d.Result(path + "/config").IsEqual(first)
		kit.Succeeded(d.Act(id, "deactivate"))
		is("installed", "0.10")
		kit.Failed(d.Act(id, "deactivate"), "not active")
		d.Socket.GET(path + "/config").Expect().Status(http.StatusBadRequest)
		kit.Succeeded(d.Act(id, "activate"))
		is("active", "0.9")
		kit.Succeeded(d.Act(id, "update"))
		d.Result(path + "/config").IsEqual(first) // and not the stale data

		for _, version := range []string{"1~rc1", "1"} {
			publish(version)
			kit.Succeeded(d.Act(id, "update"))
		}
		require.Equal(t, []string{"1", "1~rc1", "current"}, d.Names("apps/"+id))
		require.Equal(t, []string{"0.10", "1", "1~rc1", "common", "current"}, d.Names("var/lib/apps/"+id))
		publish("2")
		kit.Succeeded(d.Ended(d.Socket.POST(path).WithJSON(kit.Object{"action": "update", "leave_old": true})))
		kit.Succeeded(d.Ended(d.Socket.POST(path).WithJSON(kit.Object{"action": "remove", "leave_old": true})))
		require.Equal(t, []string{"1", "1~rc1"}, d.Names("apps/"+id))
		kit.Succeeded(d.Act(id, "remove"))
		is("removed", "2")
		kit.Succeeded(d.Act(id, "install"))
		d.Result(path + "/config").IsEqual(first)
		kit.Succeeded(d.Act(id, "deactivate"))
		kit.Succeeded(d.Act(id, "purge"))
		is("not installed", "2")
	})
}

func TestWhatCannotBeInstalled(t *testing.T) {
	d := start(t)
	const service = "services: [{name: s, start: bin/s}]"
	for cause, snap := range map[string][]byte{
		"is not in the snap":     kit.Snap("a", "1", service).Click(),
		"is not executable":      kit.Snap("a", "1", service).With("bin/s", "text").Click(),
		"did not start":          kit.Snap("a", "1", service).With("bin/s", "#!/no/such/shell").Click(),
		"is for pdp11":           kit.Snap("a", "1", "architecture: pdp11").Click(),
		"needs the framework db": kit.Snap("a", "1", "frameworks: [db]").Click(),
		"this is not a snap":     []byte("text"),
		"is damaged":             kit.Snap("a", "1").Squashfs(t, "lzo")[:100],
	} {
		kit.Failed(d.Sideload(snap), cause)
	}
	d.Result("/1.0/packages").Path("$.packages").Object().IsEmpty()
	require.Empty(t, append(d.Names("apps"), d.Names("var/lib/apps")...))

	kit.Succeeded(d.Sideload(kit.Snap("db", "1", "type: framework").Click())).HasValue("output", "db")
	kit.Succeeded(d.Sideload(kit.Snap("a", "1", "framework: db").Click()))
	require.Equal(t, []string{"a.sideload", "db"}, d.Names("apps"))
	kit.Failed(d.Act("db.sideload", "remove"), "a.sideload needs the framework db")
	d.Publish(kit.Snap("a", "2").Click())
	kit.Failed(d.Act("a.admin", "install"), "only one snap of a name")
}

func TestLicenses(t *testing.T) {
	d := start(t)
	licensed := func(version, terms string) []byte {
		return kit.Snap("paid", version, "explicit-license-agreement: Y", "license-version: "+terms).With("meta/license.txt", "Terms "+terms).Click()
	}
	ask := func(action, text string) string {
		path := d.Socket.POST("/1.0/packages/paid.admin").WithJSON(kit.Object{"action": action}).Expect().Header("Location").Raw()
		kit.Until(t, "the question", func() bool { return d.Result(path).Object().Value("output").Raw() != nil })
		d.Result(path).Object().HasValue("status", "running").HasValue("output", kit.Object{"license_ack_needed": true, "license_text": text})
		return path
	}
	d.Publish(licensed("1", "A"))
	declined, accepted := ask("install", "Terms A"), ask("install", "Terms A") // the first holds no lock
	d.Result("/1.0/packages/paid.admin").Object().HasValue("status", "installing").Path("$.operation.resource").IsEqual(declined)
	d.Socket.DELETE(declined).Expect().Status(http.StatusMethodNotAllowed)
	kit.Failed(d.Socket.POST(declined).WithText("{}").Expect().JSON().Path("$.result").Object(), "declined")
	d.Socket.POST(accepted).WithJSON(kit.Object{"accepted": true}).Expect().Status(http.StatusOK)
	kit.Succeeded(d.Await(accepted))
	d.Socket.POST(accepted).WithJSON(kit.Object{"accepted": true}).Expect().Status(http.StatusBadRequest)
	d.Publish(licensed("2", "A"))
	kit.Succeeded(d.Act("paid.admin", "update"))
	d.Publish(licensed("3", "B"))
	ask("update", "Terms B")
}

func TestSignatures(t *testing.T) {
	tool, home := testenv.NeedCommand(t, "gpg"), t.TempDir()
	t.Cleanup(func() { _ = exec.Command("gpgconf", "--homedir", home, "--kill", "all").Run() })
	gpg := func(input []byte, args ...string) []byte {
		command := exec.Command(tool, append([]string{"--homedir", home, "--batch", "--passphrase", ""}, args...)...)
		command.Stdin = bytes.NewReader(input)
		output, err := command.Output()
		require.NoError(t, err, args)
		return output
	}
	gpg(nil, "--quick-generate-key", "known@example.test", "rsa2048")
	gpg(nil, "--quick-generate-key", "stranger@example.test", "ed25519")
	keyring := filepath.Join(home, "trusted.asc")
	require.NoError(t, os.WriteFile(keyring, gpg(nil, "--armor", "--export", "known@example.test"), 0o600))
	signed := func(signer, extra string) []byte {
		return kit.Snap("a", "1").SignedClick(func(parts []byte) []byte {
			return gpg(append(parts, extra...), "--detach-sign", "--local-user", signer+"@example.test")
		})
	}
	d := start(t, "--device-keyring", keyring)
	strictly := func(snap []byte) *httpexpect.Request {
		return d.Socket.POST("/1.0/packages").WithMultipart().WithFileBytes("any", "a.snap", snap)
	}
	kit.Succeeded(d.Ended(strictly(signed("known", ""))))
	kit.Failed(d.Ended(strictly(signed("stranger", ""))), "not in the keyring")
	kit.Failed(d.Ended(strictly(kit.Snap("a", "1").Click())), "not signed")
	kit.Failed(d.Ended(strictly(kit.Snap("a", "1").Squashfs(t, "gzip"))), "not signed")
	kit.Succeeded(d.Ended(strictly(signed("stranger", "")).WithFormField("allow-unsigned", "false")))
	kit.Failed(d.Sideload(signed("known", "other bytes")), "signature is bad")
	strictly(nil).WithFileBytes("second", "b.snap", nil).Expect().Status(http.StatusBadRequest)
}

func TestOtherUsersMayOnlyLook(t *testing.T) {
	curl := testenv.NeedCommand(t, "curl")
	if os.Geteuid() != 0 {
		testenv.Skip(t, "this test needs root, to connect as another user")
	}
	d := start(t)
	for request, status := range map[string]string{
		"GET /1.0": "200", "GET /1.0/packages": "200", "GET /1.0/packages/a.b/services": "404", "POST /1.0/packages": "403", "PUT /1.0/packages/a.b/services": "403",
		"GET /1.0/packages/a.b/config": "403", "GET /1.0/packages/a.b/services/s/logs": "403", "GET /1.0/operations/x": "403", "GET /1.0/events": "403",
	} {
		method, path, _ := strings.Cut(request, " ")
		command := exec.Command(curl, "-qs", "-o/dev/null", "-w%{http_code}", "-X", method, "--unix-socket", d.Root+"/run/snapd.socket", "http://localhost"+path)
		command.Env, command.SysProcAttr = []string{}, &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		output, err := command.Output()
		require.NoError(t, err)
		require.Equal(t, status, string(output), request)
	}
}
