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

// prepare makes the folders that a snap's programs may write to, and returns a command of
// a service ready to run. It has none of the server's environment.
func (d *Device) prepare(r record, service snapfile.Service, chain []string, command string) (program, error) {
	p, m := d.placesOf(r), r.Last
	code, data, home := filepath.Join(p.code, m.Version), filepath.Join(p.data, m.Version), filepath.Join(p.userData, m.Version)
	common, userCommon, temporary := filepath.Join(p.data, "common"), filepath.Join(p.userData, "common"), filepath.Join(p.temporary, m.Version, "tmp")
	var err error
	for _, dir := range []string{data, home, common, userCommon, temporary} {
		err = errors.Join(err, d.makeWritable(dir))
	}
	variables := map[string]string{
		"PATH": "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", "LANG": "C.UTF-8", "HOME": home, "TMPDIR": temporary, "TEMPDIR": temporary,
		"SNAP_NAME": m.Name, "SNAP_INSTANCE_NAME": m.Name, "SNAP_VERSION": m.Version, "SNAP_REVISION": m.Version, "SNAP_FULLNAME": r.folder(),
		"SNAP_ORIGIN": strings.TrimPrefix(r.folder()[len(m.Name):], "."), "SNAP_ARCH": snapfile.Machine(), "SNAPPY_APP_ARCH": snapfile.Machine(),
		"SNAP": code, "SNAP_DATA": data, "SNAP_COMMON": common, "SNAP_USER_DATA": home, "SNAP_USER_COMMON": userCommon,
	}
	for _, prefix := range []string{"SNAP_APP_", "SNAPP_APP_"} {
		variables[prefix+"PATH"], variables[prefix+"DATA_PATH"], variables[prefix+"USER_DATA_PATH"], variables[prefix+"TMPDIR"] = code, data, home, temporary
	}
	if service.Name != "" {
		variables["SNAP_APP"] = unitName(m.Manifest, service.Name)
	}
	expand := func(text string) string { return os.Expand(text, func(name string) string { return variables[name] }) }
	for _, variable := range service.Environment {
		name, value, _ := strings.Cut(variable, "=")
		variables[name] = expand(value)
	}
	ready := program{dir: code}
	if m.Modern {
		ready.dir = data
	}
	for name, value := range variables {
		ready.env = append(ready.env, name+"="+value)
	}
	for _, link := range chain {
		ready.argv = append(ready.argv, programIn(code, link))
	}
	words := strings.Fields(command)
	ready.argv = append(ready.argv, programIn(code, words[0]))
	for _, word := range words[1:] {
		ready.argv = append(ready.argv, expand(word))
	}
	return ready, err
}

func unitName(m snapfile.Manifest, service string) string {
	return m.Name + "_" + service + "_" + m.Version
}
