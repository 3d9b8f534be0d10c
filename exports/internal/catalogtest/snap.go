package catalogtest

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/testenv"
)

// Snap returns a snap's files, with more lines for its package.yaml.
func Snap(name, version string, description ...string) Files {
	return Files{"meta/package.yaml": fmt.Sprintf("name: %s\nversion: %s\nvendor: Gantry\n%s\n", name, version, strings.Join(description, "\n"))}
}

// With returns the files with more, given as names and contents in turn.
func (f Files) With(more ...string) Files {
	all := maps.Clone(f)
	for ; len(more) > 0; more = more[2:] {
		all[more[0]] = more[1]
	}
	return all
}

// ConfigHook keeps what it is given in the snap's data, and refuses the word bad.
const ConfigHook = `#!/bin/sh
given=$(cat)
case $given in *bad*) echo "that is bad" >&2; exit 1;; ?*) printf '%s\n' "$given" > "$SNAP_DATA/config";; esac
echo noise >&2
cat "$SNAP_DATA/config" 2>/dev/null || :
`

// modeOf makes scripts executable.
func modeOf(content string) os.FileMode {
	if strings.HasPrefix(content, "#!") {
		return 0o755
	}
	return 0o644
}

func (f Files) tarball() []byte {
	var packed bytes.Buffer
	zipped, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed) // nothing here can fail
	archive := tar.NewWriter(zipped)
	for _, name := range slices.Sorted(maps.Keys(f)) {
		_ = archive.WriteHeader(&tar.Header{Name: "./" + name, Mode: int64(modeOf(f[name])), Size: int64(len(f[name]))})
		_, _ = archive.Write([]byte(f[name]))
	}
	_, _ = archive.Close(), zipped.Close()
	return packed.Bytes()
}

// Click packs the files as a click package.
func (f Files) Click() []byte { return f.SignedClick(nil) }

// SignedClick adds the signature that sign gives for the signed parts.
func (f Files) SignedClick(sign func([]byte) []byte) []byte {
	packed := []byte("!<arch>\n")
	add := func(name string, content []byte) {
		packed = fmt.Appendf(packed, "%-48s%-10d`\n%s%s", name, len(content), content, "\n"[:len(content)%2])
	}
	version, control, data := []byte("2.0\n"), Files{"control": "Package: test\n"}.tarball(), f.tarball()
	add("debian-binary", version)
	add("_click-binary", []byte("0.4\n"))
	add("control.tar.gz", control)
	add("data.tar.gz", data)
	if sign != nil {
		add("_gpgorigin", sign(slices.Concat(version, control, data)))
	}
	return packed
}

// Squashfs packs the files with mksquashfs.
func (f Files) Squashfs(t testing.TB, compression string) []byte {
	t.Helper()
	tool, dir := testenv.NeedCommand(t, "mksquashfs"), t.TempDir()
	for name, content := range f {
		path := filepath.Join(dir, "tree", name)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
		require.NoError(t, os.WriteFile(path, []byte(content), modeOf(content)))
	}
	output, err := exec.CommandContext(t.Context(), tool, dir+"/tree", dir+"/image", "-noappend", "-comp", compression, "-no-fragments", "-all-root", "-no-xattrs").CombinedOutput()
	require.NoError(t, err, "%s", output)
	image, err := os.ReadFile(dir + "/image")
	require.NoError(t, err)
	return image
}
