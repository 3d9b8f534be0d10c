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
