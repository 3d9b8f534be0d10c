package snappy_test

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
)

const (
	snapPath    = "/1.0/packages/a.sideload"
	servicePath = snapPath + "/services/s"
)

// running is a snap with one service.
func running(version, script string, settings ...string) kit.Files {
	return kit.Snap("a", version, "services:\n- name: s\n  start: ./bin/s one $SNAP_NAME\n  "+strings.Join(settings, "\n  ")).With("bin/s", "#!/bin/sh\n"+script)
}

// logged waits for a number of lines, and returns all that there are.
func logged(t *testing.T, d kit.Device, least int) (lines []string) {
	kit.Until(t, "the log", func() bool {
		kit.Column(d.Result(servicePath+"/logs"), "message").Decode(&lines)
		return len(lines) >= least
	})
	return lines
}

func control(d kit.Device, action string) *httpexpect.Object {
	return kit.Succeeded(d.Ended(d.Socket.PUT(servicePath).WithJSON(kit.Object{"action": action}))).Value("output").Object().HasValue("op", action).Value("status").Object()
}

func alive(pid string) bool {
	stat, err := os.ReadFile("/proc/" + pid + "/stat")
	return err == nil && !strings.Contains(string(stat), ") Z ")
}

func TestServices(t *testing.T) {
	d := start(t)
	const script = `echo "$@" > /dev/stdout; exec sleep 1000`
	settings := []string{"description: A server", "caps: [networking]", "ports: {external: {ui: {port: 80/tcp}}}"}
	kit.Succeeded(d.Sideload(running("1", script, settings...).Click()))
	d.Result(snapPath + "/services").IsEqual(kit.Object{"s": kit.Object{
		"op": "status",
		"spec": kit.Object{
			"name": "s", "description": "A server", "start": "./bin/s one $SNAP_NAME", "stop-timeout": "30s", "caps": []string{"networking"},
			"ports": kit.Object{"external": kit.Object{"ui": kit.Object{"Port": "80/tcp", "Negotiable": false}}},
		},
		"status": kit.Object{
			"service_file_name": "a_s_1.service", "load_state": "loaded", "active_state": "active", "sub_state": "running",
			"unit_file_state": "enabled", "package_name": "a", "service_name": "s",
		},
	}})
	logged(t, d, 1)
	control(d, "start")
	control(d, "restart").HasValue("active_state", "active")
	require.Equal(t, []string{"one a", "one a"}, logged(t, d, 2))
	control(d, "disable").HasValue("unit_file_state", "disabled").HasValue("active_state", "active")
	control(d, "stop").HasValue("active_state", "inactive").HasValue("sub_state", "dead")
	kit.Succeeded(d.Sideload(running("2", script).Click()))
	control(d, "enable").HasValue("unit_file_state", "enabled").HasValue("active_state", "inactive")
	require.Empty(t, logged(t, d, 0))

	control(d, "start")
	kit.Failed(d.Sideload(running("3", "").With("bin/s", "#!/no/such/shell").Click()), "did not start")
	d.Result(servicePath).Path("$.status").Object().HasValue("service_file_name", "a_s_2.service").HasValue("active_state", "active")
	d.Socket.PUT(servicePath).WithJSON(kit.Object{"action": "status"}).Expect().Status(http.StatusOK)
	d.Socket.PUT(servicePath).WithJSON(kit.Object{"action": "purge"}).Expect().Status(http.StatusBadRequest)
	d.Socket.PUT(servicePath + "x").WithJSON(kit.Object{"action": "stop"}).Expect().Status(http.StatusNotFound)
}

func TestAServiceIsRestartedUntilItSucceeds(t *testing.T) {
	d := start(t)
	kit.Succeeded(d.Sideload(running("1", `echo >> "$SNAP_DATA/runs"; [ $(wc -l < "$SNAP_DATA/runs") = 4 ]`).Click()))
	const failed = "The service ended: exit status 1"
	require.Equal(t, []string{failed, failed, failed, "The service ended: exit status 0"}, logged(t, d, 4))
	kit.Until(t, "its end", func() bool { return d.Result(servicePath).Path("$.status.active_state").Raw() == "inactive" })
}

func TestStoppingEndsEveryProcess(t *testing.T) {
	for name, c := range map[string]struct{ script, setting string }{
		"stubborn": {`trap "" TERM; env -i sleep 1000 & echo $!; echo $$; wait`, ""},
		"retitled": {`trap "" TERM; env -i setsid sleep 1000 & echo $!; env -i setsid sleep 1000 & echo $!`, "forking: true"},
		"escaping": {`echo $$; echo $$; exec env -i setsid sleep 1000`, ""},
		"forking":  {`trap "" TERM; setsid sleep 1000 & echo $!; sleep 1000 & echo $!`, "forking: true"},
	} {
		t.Run(name, func(t *testing.T) {
			d := start(t)
			files := running("1", c.script, c.setting, "stop-timeout: 6", "stop: bin/say stop", "poststop: bin/say poststop")
			kit.Succeeded(d.Sideload(files.With("bin/say", "#!/bin/sh\necho $1").Click()))
			pids := logged(t, d, 2)
			require.True(t, alive(pids[0]) && alive(pids[1]))
			control(d, "stop")
			require.False(t, alive(pids[0]) || alive(pids[1]))
			require.Subset(t, logged(t, d, 4), []string{"stop", "poststop"})
		})
	}
}

func TestLogsAreBounded(t *testing.T) {
	d := start(t)
	kit.Succeeded(d.Sideload(running("1", `head -c 3000000 /dev/zero | tr '\0' x; echo; echo end; exec sleep 1000`).Click()))
	kit.Until(t, "the last line", func() bool { lines := logged(t, d, 1); return lines[len(lines)-1] == "end" })
	require.Less(t, len(strings.Join(logged(t, d, 1), "")), 1<<20)
}

func TestTheEnvironmentIsTheSnapsOwn(t *testing.T) {
	t.Setenv("GANTRY_SECRET", "not for snaps")
	d := kit.StartDevice(t, exports.App(), "")
	kit.Succeeded(d.Sideload(kit.Files{
		"meta/snap.yaml": "name: aa\nversion: 1.10\nenvironment: {A: $SNAP_NAME}\napps: {s: {command: run, daemon: oneshot, command-chain: [first], environment: {B: '${A}-b'}}}",
		"first":          "#!/bin/sh\nCHAINED=yes exec \"$@\"", "run": "#!/bin/sh\nenv; id -u",
	}.Squashfs(t, "zstd")))
	var log string
	kit.Until(t, "its end", func() bool {
		log = fmt.Sprintln(kit.Column(d.Result("/1.0/packages/aa.sideload/services/s/logs"), "message").Raw()...)
		return strings.Contains(log, "The service ended")
	})
	data := d.Root + "/var/lib/apps/aa.sideload/1.10"
	for _, line := range []string{"B=aa-b", "CHAINED=yes", "SNAP_VERSION=1.10", "SNAP_ORIGIN=sideload", "SNAP_APP=aa_s_1.10", "SNAP_APP_DATA_PATH=" + data, "PWD=" + data} {
		require.Contains(t, log, line+" ")
	}
	require.NotContains(t, log, "GANTRY")
	require.NotContains(t, log, " 0 The service ended", "it must not run as root")
}

func TestConfig(t *testing.T) {
	d := start(t)
	kit.Succeeded(d.Sideload(running("1", `cat "$SNAP_DATA/config" 2>/dev/null || echo none; exec sleep 1000`).With("meta/hooks/config", kit.ConfigHook).Click()))
	kit.Succeeded(d.Sideload(kit.Snap("plain", "1").Click()))
	logged(t, d, 1)
	d.Socket.GET("/1.0/packages/plain.sideload/config").Expect().Status(http.StatusNotFound)
	d.Socket.PUT(snapPath + "/config").WithText("bad").Expect().Status(http.StatusBadRequest).Body().Contains("that is bad")
	d.Socket.PUT("/1.0/packages").WithJSON(kit.Object{"a.sideload": "n: 1", "z.none": ""}).Expect().Status(http.StatusBadRequest)
	d.Result(snapPath + "/config").IsEqual("")
	d.Socket.PUT("/1.0/packages").WithJSON(kit.Object{"a.sideload": "n: 2"}).Expect().JSON().Object().HasValue("result", kit.Object{"a.sideload": "n: 2\n"})
	require.Equal(t, []string{"none", "n: 2"}, logged(t, d, 2))
}

func TestAHookHasATimeLimit(t *testing.T) {
	d := start(t, "--device-hook-timeout", "50ms")
	kit.Succeeded(d.Sideload(kit.Snap("a", "1").With("meta/hooks/config", "#!/bin/sh\nexec env -i setsid sleep 1000").Click()))
	d.Socket.GET(snapPath + "/config").Expect().Status(http.StatusInternalServerError).Body().Contains("over the limit of 50ms")
}

func TestReadsDoNotWaitForAnOperation(t *testing.T) {
	d := start(t)
	gate := d.Root + "/gate"
	files := running("1", "exec sleep 1000", "stop: bin/stop", "stop-timeout: 10m").With("meta/hooks/config", kit.ConfigHook, "bin/stop", "#!/bin/sh\nuntil [ -e "+gate+" ]; do sleep 0.02; done")
	kit.Succeeded(d.Sideload(files.Click()))
	removal := d.Socket.POST(snapPath).WithJSON(kit.Object{"action": "remove"}).Expect().Header("Location").Raw()
	kit.Until(t, "the stop", func() bool { return d.Result(servicePath).Path("$.status.active_state").Raw() == "deactivating" })
	d.Result(snapPath).Object().HasValue("status", "uninstalling")
	d.Result(snapPath + "/config").IsEqual("")
	d.Admin.DELETE("/api/v2/packages/a").Expect().Status(http.StatusBadRequest).JSON().Object().HasValue("message", "Operation in progress")
	kit.Succeeded(d.Sideload(kit.Snap("other", "1").Click()))
	require.NoError(t, os.WriteFile(gate, nil, 0o600))
	kit.Succeeded(d.Await(removal))
}
