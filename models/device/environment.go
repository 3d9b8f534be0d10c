package device

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/snapfile"
)

func programIn(codeDir, name string) string {
	return filepath.Join(codeDir, strings.TrimPrefix(name, "$SNAP/"))
}

// folders are those of one version that its programs are told of.
type folders struct{ code, data, home, common, userCommon, temporary string }

func (d *Device) foldersOf(r record) folders {
	p, version := d.placesOf(r), r.Last.Version
	return folders{
		filepath.Join(p.code, version), filepath.Join(p.data, version), filepath.Join(p.userData, version),
		filepath.Join(p.data, "common"), filepath.Join(p.userData, "common"), filepath.Join(p.temporary, version, "tmp"),
	}
}

// makeFolders makes those that a snap's programs may write to.
func (d *Device) makeFolders(r record) (err error) {
	f := d.foldersOf(r)
	for _, dir := range []string{f.data, f.home, f.common, f.userCommon, f.temporary} {
		err = errors.Join(err, d.makeWritable(dir))
	}
	return err
}

// prepare returns a command of a service ready to run, with none of the server's environment.
func (d *Device) prepare(r record, service snapfile.Service, chain []string, command string) program {
	f, m := d.foldersOf(r), r.Last
	variables := map[string]string{
		"PATH": "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", "LANG": "C.UTF-8", "HOME": f.home, "TMPDIR": f.temporary, "TEMPDIR": f.temporary,
		"SNAP_NAME": m.Name, "SNAP_INSTANCE_NAME": m.Name, "SNAP_VERSION": m.Version, "SNAP_REVISION": m.Version, "SNAP_FULLNAME": r.folder(),
		"SNAP_ORIGIN": strings.TrimPrefix(r.folder()[len(m.Name):], "."), "SNAP_ARCH": snapfile.Machine(), "SNAPPY_APP_ARCH": snapfile.Machine(),
		"SNAP": f.code, "SNAP_DATA": f.data, "SNAP_COMMON": f.common, "SNAP_USER_DATA": f.home, "SNAP_USER_COMMON": f.userCommon,
	}
	for _, prefix := range []string{"SNAP_APP_", "SNAPP_APP_"} {
		variables[prefix+"PATH"], variables[prefix+"DATA_PATH"], variables[prefix+"USER_DATA_PATH"], variables[prefix+"TMPDIR"] = f.code, f.data, f.home, f.temporary
	}
	if service.Name != "" {
		variables["SNAP_APP"] = unitName(m.Manifest, service.Name)
	}
	expand := func(text string) string { return os.Expand(text, func(name string) string { return variables[name] }) }
	for _, variable := range service.Environment {
		name, value, _ := strings.Cut(variable, "=")
		variables[name] = expand(value)
	}
	ready := program{dir: f.code}
	if m.Modern {
		ready.dir = f.data
	}
	for name, value := range variables {
		ready.env = append(ready.env, name+"="+value)
	}
	for _, link := range chain {
		ready.argv = append(ready.argv, programIn(f.code, link))
	}
	words := strings.Fields(command)
	ready.argv = append(ready.argv, programIn(f.code, words[0]))
	for _, word := range words[1:] {
		ready.argv = append(ready.argv, expand(word))
	}
	return ready
}

func unitName(m snapfile.Manifest, service string) string {
	return m.Name + "_" + service + "_" + m.Version
}
