package snapfile

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/testenv"
	"github.com/gantry-ws/gantry/models/internal/snapfile/squashfs"
	"github.com/gantry-ws/gantry/models/internal/source"
	"github.com/gantry-ws/gantry/models/internal/sourcetest"
)

const least = "name: a\nversion: 1.10\nvendor: v\n"

// click packs a description, a licence and some empty entries.
func click(file, description string, entries ...tar.Header) []byte {
	var data bytes.Buffer
	zipped := gzip.NewWriter(&data)
	files := tar.NewWriter(zipped)
	for name, content := range map[string]string{file: description, licenseFile: "Terms"} {
		_ = files.WriteHeader(&tar.Header{Name: name, Size: int64(len(content))})
		_, _ = io.WriteString(files, content)
	}
	for _, header := range entries {
		_ = files.WriteHeader(&header)
	}
	_, _ = files.Close(), zipped.Close()
	return fmt.Appendf(nil, "%s%-48s%-10d`\n2.0\n%-48s%-10d`\n%s", arMagic, "debian-binary/", 4, "data.tar.gz/", data.Len(), data.Bytes())
}

func read(content []byte) (*Snap, error) {
	return Read(bytes.NewReader(content), int64(len(content)), 100)
}

func TestCorpus(t *testing.T) {
	files, _ := filepath.Glob("../../../../shared/corpus/snaps/*/meta/*.yaml")
	if len(files) == 0 {
		testenv.Skip(t, "this test reads real files from ../shared/corpus/snaps, which is absent")
	}
	refused := map[string]string{"wrong-yaml": "meta/package.yaml", "sysinfo-mqtt": "with no origin", "syncthing": "version"}
	snaps := map[string]*Snap{}
	for _, file := range files {
		description, err := os.ReadFile(file)
		require.NoError(t, err)
		name := filepath.Base(filepath.Dir(filepath.Dir(file)))
		if snaps[name], err = read(click("meta/"+filepath.Base(file), string(description))); refused[name] != "" {
			require.ErrorContains(t, err, refused[name], name)
		} else {
			require.NoError(t, err, name)
		}
	}
	require.False(t, RunsHere(snaps["webdm"].Architectures))
	require.Equal(t, Machine() == "armhf", RunsHere(snaps["piglowtop"].Architectures))
	require.Equal(t, "4200/tcp", snaps["webdm"].Services[0].Ports["external"]["ui"].Port)
	require.Equal(t, "1.0", snaps["basic-service"].Version)
	require.Equal(t, "Terms", snaps["licensed"].License)
	require.Equal(t, []string{"hello-dbus-fwk"}, snaps["hello-dbus-app"].Frameworks)
	require.Len(t, snaps["test-snapd-service"].Services, 14)
	require.Empty(t, snaps["test-snapd-tools"].Services)
	require.True(t, snaps["test-snapd-service-stop-timeout"].Services[0].Forking)
}

func TestRefusals(t *testing.T) {
	link := tar.Header{Name: "out", Typeflag: tar.TypeSymlink, Linkname: "/tmp"}
	whole := click(PackageYAML, least)
	for cause, content := range map[string][]byte{
		"../x: expected a path inside": click(PackageYAML, least, tar.Header{Name: "a/../../x"}),
		"/etc/x: expected a path":      click(PackageYAML, least, tar.Header{Name: "/etc/x"}),
		"written through out":          click(PackageYAML, least, link, tar.Header{Name: "out/x"}),
		"in the package twice":         click(PackageYAML, least, link, tar.Header{Name: "./out"}),
		"no earlier file":              click(PackageYAML, least, link, tar.Header{Name: "x", Typeflag: tar.TypeLink, Linkname: "out"}),
		"written through x":            click(PackageYAML, least, tar.Header{Name: "x", Typeflag: tar.TypeChar}, tar.Header{Name: "x/y"}),
		"a link of 1 to":               click(PackageYAML, least, tar.Header{Name: "x", Typeflag: tar.TypeSymlink}),
		"over the limit of 512 KiB":    click(PackageYAML, least+"a: &a "+strings.Repeat("x", 200_000)+"\nb: [*a, *a]"),
		"over the limit of 2048 MiB":   click(PackageYAML, least, tar.Header{Name: "x", Size: 3 << 30}),
		"cut short":                    whole[:len(whole)-9],
		"has neither":                  click("package.yaml", least),
		"vendor is required":           click(PackageYAML, "name: a\nversion: 1"),
		"another folder":               click(SnapYAML, "name: aa\nversion: current"),
		"a file in the package":        click(PackageYAML, least+"services: [{name: s, start: ../../bin/sh}]"),
		"a service's name":             click(PackageYAML, least+"services: [{name: ../s, start: s}]"),
		"expected seconds":             click(PackageYAML, least+"services: [{name: s, start: s, stop-timeout: soon}]"),
		"make a circle":                click(SnapYAML, "name: aa\nversion: 1\napps: {s: {command: s, daemon: simple, after: [s]}}"),
	} {
		_, err := read(content)
		require.False(t, sourcetest.Explained(t, err))
		require.ErrorContains(t, err, cause)
	}
}

func TestStartOrder(t *testing.T) {
	snap, err := read(click(SnapYAML, "name: aa\nversion: 1\napps:\n c: &d {command: x, daemon: simple, after: [b]}\n b: {<<: *d, after: []}\n a: {<<: *d, after: [], before: [b]}"))
	require.NoError(t, err)
	require.Equal(t, "abc", snap.Services[0].Name+snap.Services[1].Name+snap.Services[2].Name)
}

func TestVersionOrder(t *testing.T) {
	ordered := []string{"0.9", "0.10", "2~rc1", "2", "2-1", "2a", "2.0", "10", "v1"}
	for i, a := range ordered {
		for j, b := range ordered {
			require.Equal(t, i < j, CompareVersions(a, b) < 0, "%s < %s", a, b)
		}
	}
	require.Zero(t, CompareVersions("1.0", "1.00-0"))
}

// The packers are the real ones, and ours.
func TestUnpackingGivesBackTheTree(t *testing.T) {
	tree := t.TempDir()
	shell := func(script string, args ...string) string {
		command := exec.Command("sh", append([]string{"-ec", script, "sh"}, args...)...)
		command.Dir = tree
		output, err := command.CombinedOutput()
		require.NoError(t, err, "%s", output)
		return string(output)
	}
	shell(`mkdir meta empty; printf '\357\273\277%s' "$1" > meta/package.yaml; seq 60000 > é; ln é hard; ln -s /nowhere link; : > run; chmod 755 run`, least)
	pack := map[string]func(*testing.T, *os.File){"ours": func(t *testing.T, out *os.File) { require.NoError(t, Pack(out, os.DirFS(tree))) }}
	// Calls of one address, for which the packer prefers the x86 filter.
	var code []byte
	for range 30_000 {
		code = binary.LittleEndian.AppendUint32(append(code, 0xe8), uint32(-len(code)%(128<<10)))
	}
	require.NoError(t, os.WriteFile(tree+"/code", code, 0o644))
	shell(`mkdir many; for i in $(seq 200); do ln -s $(printf %0100d $i) many/$i; done; for i in $(seq 9); do seq ${i}00 > $i; done; cp 2 again; truncate -s 300k holes; echo end >> holes`)
	for _, compression := range []string{
		"xz", "gzip", "zstd", "lzo", "lz4", "lzma", "xz -Xbcj x86,arm -Xdict-size 50%", "lzo -no-fragments -b 1M", "lz4 -Xhc -b 4k -always-use-fragments",
		"gzip -noI -noD -noF -no-sparse", "zstd -nopad -no-exports -b 4k", "lzma -b 1M",
	} {
		pack["squashfs "+compression] = func(t *testing.T, out *os.File) {
			shell(`"$1" . "$2" -noappend -comp $3`, testenv.NeedCommand(t, "mksquashfs"), out.Name(), compression)
		}
	}
	for _, line := range []string{"bzip2", "xz -9", "xz --x86 --lzma2=preset=0", "xz --arm --lzma2=preset=0", "xz --armthumb --lzma2=preset=0", "xz --powerpc --sparc --ia64 --lzma2=preset=0", "xz -0 -T2 --block-size=200k"} {
		tool, flags, _ := strings.Cut(line, " ")
		extension := map[string]string{"xz": "xz", "bzip2": "bz2"}[tool]
		pack["ar "+line] = func(t *testing.T, out *os.File) {
			shell(`tar c . | "$1" $5 > "$2/data.tar.$3"; cd "$2"; echo 2.0 > debian-binary; "$4" rc ar debian-binary data.*; cat ar > snap`,
				testenv.NeedCommand(t, tool), filepath.Dir(out.Name()), extension, testenv.NeedCommand(t, "ar"), flags)
		}
	}
	for name, write := range pack {
		t.Run(name, func(t *testing.T) {
			out, err := os.Create(t.TempDir() + "/snap")
			require.NoError(t, err)
			defer out.Close()
			write(t, out)
			content, err := os.ReadFile(out.Name())
			require.NoError(t, err)
			snap, err := read(content)
			require.NoError(t, err)
			require.Equal(t, "1.10", snap.Version)
			require.NoError(t, snap.Check())
			dir := t.TempDir()
			require.NoError(t, snap.Unpack(dir))
			shell(`diff -r --no-dereference . "$1"; test -x "$1/run"; test ! -x "$1/hard"`, dir)
			_, err = read(slices.Clone(content[:len(content)/2]))
			require.ErrorContains(t, err, "damaged")
		})
	}
}

// image packs a small snap with mksquashfs.
func image(t testing.TB, flags ...string) []byte {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir+"/tree", fstest.MapFS{PackageYAML: {Data: []byte(least)}, "text": {Data: bytes.Repeat([]byte("text"), 3000)}}))
	output, err := exec.Command(testenv.NeedCommand(t, "mksquashfs"), append([]string{dir + "/tree", dir + "/image", "-nopad"}, flags...)...).CombinedOutput()
	require.NoError(t, err, "%s", output)
	content, err := os.ReadFile(dir + "/image")
	require.NoError(t, err)
	return content
}

var compressors = []string{"gzip", "lzma", "lzo", "xz", "lz4", "zstd"}

func TestNoBlockInflatesPastTheBlockSize(t *testing.T) {
	for _, compressor := range compressors {
		content := image(t, "-comp", compressor, "-b", "8k", "-no-fragments")
		binary.LittleEndian.PutUint32(content[12:], 4096) // the block size
		snap, err := read(content)
		require.NoError(t, err)
		require.ErrorContains(t, snap.Check(), "past the block size", compressor)
	}
}

func TestEveryDamagedByteIsExplained(t *testing.T) {
	for _, compressor := range compressors {
		whole := image(t, "-comp", compressor, "-b", "8k", "-noI")
		for i := range whole {
			content := slices.Clone(whole)
			content[i] ^= 0xff
			if snap, err := read(content); sourcetest.Explained(t, err) {
				sourcetest.Explained(t, snap.Check())
			}
		}
	}
}

func TestNodesAreReadAndNeverCreated(t *testing.T) {
	for _, content := range [][]byte{
		image(t, "-p", "a c 666 0 0 1 3", "-p", "b b 660 0 0 8 0", "-p", "c i 600 0 0 f"),
		click(PackageYAML, least, tar.Header{Name: "a", Typeflag: tar.TypeChar}, tar.Header{Name: "b", Typeflag: tar.TypeLink, Linkname: "a"}, tar.Header{Name: "c", Typeflag: tar.TypeFifo}),
	} {
		snap, err := read(content)
		require.NoError(t, err)
		require.Equal(t, []string{"a: the device ignores this and 2 more like it: device nodes, pipes and sockets are never created"}, snap.Warnings)
		dir := t.TempDir()
		require.NoError(t, snap.Unpack(dir))
		made, _ := filepath.Glob(dir + "/?")
		require.Empty(t, made)
		require.FileExists(t, filepath.Join(dir, PackageYAML))
	}
}

// failingDisk fails a read, some reads in.
type failingDisk struct {
	io.ReaderAt
	left int
}

func (d *failingDisk) ReadAt(p []byte, offset int64) (int, error) {
	if d.left--; d.left < 0 {
		return 0, os.ErrClosed
	}
	return d.ReaderAt.ReadAt(p, offset)
}

func TestAFailureToReadIsNotTheSnapsFault(t *testing.T) {
	for _, content := range [][]byte{image(t), click(PackageYAML, least)} {
		for reads := 0; ; reads++ {
			_, err := Read(&failingDisk{bytes.NewReader(content), reads}, int64(len(content)), 100)
			if err == nil {
				break
			}
			require.ErrorIs(t, err, os.ErrClosed)
		}
	}
}

func TestUnpackingEndsWithItsContext(t *testing.T) {
	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	content := image(t)
	_, err := source.Metered(ctx, bytes.NewReader(content), nil, func(meter *source.Meter) error {
		snap, err := Read(meter, int64(len(content)), 100)
		require.NoError(t, err)
		leave()
		return snap.Check()
	})
	require.ErrorIs(t, err, context.Canceled)
}

func FuzzRead(f *testing.F) {
	if _, err := exec.LookPath("mksquashfs"); err == nil {
		for _, compressor := range compressors {
			f.Add(image(f, "-comp", compressor, "-b", "4k", "-noI"), "")
		}
	}
	f.Add(click(PackageYAML, least), least+"services: [{name: s, start: s, ports: {external: {ui: {port: 1}}}}]")
	f.Add([]byte(squashfs.Magic), "name: aa\nversion: 1\napps: {s: {command: s, daemon: simple, before: [t]}}")
	f.Fuzz(func(t *testing.T, content []byte, description string) {
		for _, content := range [][]byte{content, click(PackageYAML, description), click(SnapYAML, description)} {
			if snap, err := read(content); sourcetest.Explained(t, err) {
				require.True(t, filepath.IsLocal(snap.Name) && filepath.IsLocal(snap.Version))
				sourcetest.Explained(t, snap.Check())
			}
		}
	})
}
