package exports_test

import (
	"net/http"
	"testing"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
)

func TestSnapsArePackagesWithReleases(t *testing.T) {
	eachCatalog(t, func(_ *testing.T, c catalog) {
		upload := func(version string, lines ...string) []byte {
			return kit.Snap("notes", version, lines...).With("meta/readme.md", "At "+version).Click()
		}
		location := kit.Upload(c.owner, "packages", upload("0.10")).Status(http.StatusCreated).Header("Location").Raw()
		for _, snap := range [][]byte{upload("2"), upload("0.9"), upload("2~rc1"), upload("0.9", "architectures: [amd64, armhf]"), upload("2")} {
			kit.Upload(c.owner, "packages", snap).Status(http.StatusCreated).Header("Location").IsEqual(location)
		}
		path := location[len(c.URL):]
		kit.Read(c.owner, path).ContainsSubset(kit.Object{"format": "Snap", "type": "app", "fully_qualified_name": "notes.owner", "description": "At 2", "is_public": false})
		listed(c.owner, path+"/releases", "version").IsEqual([]string{"0.9", "0.9", "0.10", "2~rc1", "2"})
		c.owner.GET(path + "/archive").Expect().Body().IsEqual(string(upload("2")))
		kit.Read(c.owner, path+"/+release/0.9/multi")
		kit.Upload(c.owner, "packages", upload("2", "# other bytes")).Status(http.StatusConflict)
		kit.Upload(c.owner, "packages", upload("3", "type: framework")).Status(http.StatusForbidden)
		kit.Upload(c.admin, "packages", upload("3", "type: framework"), "owner=/~owner").Status(http.StatusConflict)
		kit.Upload(c.owner, "packages", upload("../3")).Status(http.StatusBadRequest).Body().Contains("meta/package.yaml")
		listed(c.admin, "/1.0/installed_snaps", "id").IsEmpty()
		kit.Call(c.admin, "/1.0/installed_snaps", "ws.op=install&id=notes.owner").Status(http.StatusConflict)
	})
}

func TestASnapKeepsItsSummaryAndItsDescription(t *testing.T) {
	kit.EachDevice(t, exports.App, func(t *testing.T, d kit.Device) {
		d.Publish(kit.Files{"meta/snap.yaml": "name: notes\nversion: 1\nsummary: Jottings\ndescription: |\n  Keeps notes.\n  All of them.\n"}.Squashfs(t, "lzo"))
		both := kit.Object{"summary": "Jottings", "description": "Keeps notes.\nAll of them."}
		kit.Read(d.Admin, "/1.0/packages?ws.op=search&text=jottings").Path("$.entries[0]").Object().ContainsSubset(both)
		kit.Read(d.Admin, "/api/v2/packages/notes").ContainsSubset(both)
		d.Result("/1.0/packages/notes.admin").Object().ContainsSubset(both)
		kit.Succeeded(d.Sideload(kit.Files{"meta/snap.yaml": "name: brief\nversion: 1\nsummary: Jottings"}.Click()))
		kit.Read(d.Admin, "/1.0/installed_snaps/brief.sideload").ContainsSubset(kit.Object{"summary": "Jottings", "description": "Jottings"})
	})
}

func TestWhatTheDeviceIgnoresIsShown(t *testing.T) {
	kit.EachDevice(t, exports.App, func(_ *testing.T, d kit.Device) {
		snap := kit.Files{"meta/hooks/post-refresh": "#!/bin/sh", "tick": "#!/bin/sh", "meta/snap.yaml": `name: clock
version: 1
summary: ` + "\xd7\xe0\xf1\xfb" + `
base: core24
confinement: classic
layout: {/usr/share/clock: {symlink: $SNAP/share}}
apps:
  tick: {command: tick, daemon: notify, timer: "mon,10:00", plugs: [network]}
  show: {command: tick, plugs: [home], slots: []}
  out: {command: ../out}
`}.Click()
		warnings := []string{
			"meta/snap.yaml: it is not UTF-8, and was read as Windows-1251",
			"meta/snap.yaml:8: apps.tick.daemon: the device ignores this: the daemon runs as a simple one",
			"meta/snap.yaml:4: base: the device ignores this: the snap runs on the machine's own libraries",
			"meta/snap.yaml:6: layout: the device ignores this: nothing is mounted or linked outside the snap's folders",
			"meta/snap.yaml:8: apps.tick.plugs: the device ignores this and 1 more like it: snaps are not confined, and have no interfaces",
			"meta/snap.yaml:8: apps.tick.timer: the device ignores this: the service is started with its snap",
			`meta/snap.yaml:10: apps.out.command: expected the path of a file in the package; found "../out"; the command gets no launcher`,
			"meta/hooks/post-refresh: the device ignores this: the only hook that runs is meta/hooks/config",
		}
		path := kit.Upload(d.Admin, "packages", snap).Status(http.StatusCreated).Header("Location").Raw()[len(d.URL):]
		kit.Read(d.Admin, path).HasValue("summary", "Часы").HasValue("warnings", warnings)
		kit.Succeeded(d.Sideload(snap)).HasValue("output", "clock").HasValue("warnings", warnings)
		kit.Read(d.Admin, "/1.0/installed_snaps/clock.sideload").HasValue("warnings", warnings)
		kit.Upload(d.Admin, "packages", kit.Files{"meta/snap.yaml": "name: clock\nversion: 2"}.Click()).Status(http.StatusCreated)
		kit.Read(d.Admin, path).Value("warnings").Array().IsEmpty()
		kit.Read(d.Admin, path+"/+release/1/all").HasValue("warnings", warnings)

		kit.Succeeded(d.Sideload(kit.Snap("old", "1", "binaries: [{name: x, caps: [networking]}]").Click())).
			HasValue("warnings", []string{"meta/package.yaml:4: binaries.0.caps: the device ignores this: snaps are not confined, and have no interfaces"})
		murano := kit.Add(d.Admin, "packages", kit.Package("a.B", "Author: \xd7\xe0\xf1\xfb"))
		kit.Read(d.Admin, murano+"/+release/0.0.0/all").HasValue("warnings", []string{"manifest.yaml: it is not UTF-8, and was read as Windows-1251"})
	})
}

func TestTheDemosSnapThroughTheNativeAPI(t *testing.T) {
	kit.EachDevice(t, exports.App, func(t *testing.T, d kit.Device) {
		const snap = "/1.0/installed_snaps/greeter.charmers"
		catalog{Server: d.Server}.loadDemo(t)
		kit.Call(d.Admin, "/1.0/installed_snaps", "ws.op=install&id=greeter.charmers").Status(http.StatusCreated).Header("Location").IsEqual(d.URL + snap)
		kit.Read(d.Admin, snap).ContainsSubset(kit.Object{"status": "Active", "version": "1.0", "services": kit.Object{"greet": "running"}})
		listed(d.As("owner"), "/1.0/installed_snaps", "id").IsEmpty()
		kit.Call(d.Admin, snap, "ws.op=setConfig&config=greeting: Hi").Status(http.StatusOK)
		kit.Get(d.Admin, snap+"?ws.op=getConfig").Expect().JSON().IsEqual("config:\n  greeter:\n    greeting: Hi\n")
		kit.Call(d.Admin, snap, "ws.op=stopServices").Status(http.StatusOK)
		kit.Read(d.Admin, snap).HasValue("services", kit.Object{"greet": "stopped"})
		kit.Call(d.Admin, snap, "ws.op=rollback").Status(http.StatusBadRequest).Body().Contains("no lower version")
		kit.Call(d.Admin, snap, "ws.op=remove").Status(http.StatusOK)
		kit.Read(d.Admin, snap).HasValue("status", "Removed")
		d.Admin.DELETE(snap).Expect().Status(http.StatusOK)
		d.Admin.GET(snap).Expect().Status(http.StatusNotFound)
	})
}
