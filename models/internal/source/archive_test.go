package source_test

import (
	"archive/zip"
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/models/internal/source"
	"github.com/gantry-ws/gantry/models/internal/sourcetest"
)

func digest(t *testing.T, content io.ReaderAt, size int64) string {
	archive, err := source.Open(content, size)
	require.NoError(t, err)
	sum, err := archive.Digest()
	require.NoError(t, err)
	return sum
}

func TestFolderAndEveryZipOfItAreAlike(t *testing.T) {
	dir := t.TempDir()
	for name, content := range map[string]string{"a": "1", "lib/b": "2", ".git/config": "litter", "skipped/c": "3"} {
		require.NoError(t, os.MkdirAll(filepath.Join(dir, filepath.Dir(name)), 0o755))
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	require.NoError(t, os.Symlink("lib/b", filepath.Join(dir, "in")))
	require.NoError(t, os.Symlink("../secret", filepath.Join(dir, "out")))
	var packed bytes.Buffer
	var report source.Report
	report.Pack(&packed, dir, func(name string, _ bool) bool { return name == "skipped" })
	require.NoError(t, report.Err())
	require.Equal(t, []string{"out: it links to something outside the folder, and was left out"}, report.Warnings)

	want := digest(t, bytes.NewReader(packed.Bytes()), int64(packed.Len()))
	for differs, variants := range map[bool][][]string{
		false: {
			{"lib/b", "2", "in", "-> lib/b", "./a", "1"},
			{"x/y/a", "1", `x\y\lib\b`, "2", "x/y/in", "-> lib/b", "x/", "", "__MACOSX/x/._a", "", "x/.DS_Store", ""},
		},
		true: {{"a", "1", "lib/b", "2", "in", "lib/b"}, {"a", "12", "lib/b", "", "in", "-> lib/b"}},
	} {
		for _, files := range variants {
			content, size := sourcetest.Zip(files...)
			require.Equal(t, differs, digest(t, content, size) != want, files)
		}
	}
}

func TestLinksNeverLeaveTheArchive(t *testing.T) {
	archive, err := source.Open(sourcetest.Zip("lib/a", "text", "dir", "-> lib", "chain", "-> dir/a", "up", "-> ../lib/a", "root", "-> /lib/a", "loop", "-> loop"))
	require.NoError(t, err)
	for name, found := range map[string]bool{"dir/a": true, "chain": true, "up": false, "root": false, "loop": false, "lib/a/b": false, "dir": false} {
		content, err := archive.Read(name)
		require.Equal(t, found, err == nil && string(content) == "text", name)
	}
}

func TestLimits(t *testing.T) {
	claiming := func(count int, size uint64) (*bytes.Reader, int64) {
		var packed bytes.Buffer
		archive := zip.NewWriter(&packed)
		for i := range count {
			_, err := archive.CreateRaw(&zip.FileHeader{Name: strconv.Itoa(i), UncompressedSize64: size})
			require.NoError(t, err)
		}
		require.NoError(t, archive.Close())
		return bytes.NewReader(packed.Bytes()), int64(packed.Len())
	}
	refusal := func(_ *source.Archive, err error) error { return err }
	require.ErrorContains(t, refusal(source.Open(claiming(source.MaxFiles+1, 0))), "over 100000 files")
	require.ErrorContains(t, refusal(source.Open(claiming(3, 1<<30))), "unpacked, it is over the limit of 2048 MiB")
	require.ErrorContains(t, refusal(source.Open(sourcetest.Zip("../a", ""))), "leads outside the archive")

	require.ErrorContains(t, refusal(source.Open(sourcetest.Zip(strings.Repeat("a", 1025), ""))), "over the limit of 1024 bytes")

	links := []string{"file", "text"}
	for i := range 2001 {
		links = append(links, strconv.Itoa(i), "-> file")
	}
	require.ErrorContains(t, refusal(source.Open(sourcetest.Zip(links...))), "over the limit of 2000 links")
	stored, err := source.OpenStored(sourcetest.Zip(links...))
	require.NoError(t, err)
	require.True(t, stored.Has("2000"))

	archive, err := source.Open(sourcetest.Zip("big.yaml", strings.Repeat(" ", source.MaxText+1)))
	require.NoError(t, err)
	_, err = archive.Read("big.yaml")
	require.EqualError(t, err, "big.yaml: it is over the limit of 4 MiB")

	archive, err = source.Open(claiming(1, 5))
	require.NoError(t, err)
	_, err = archive.Digest()
	require.ErrorContains(t, err, "0: it cannot be unpacked")
}

func FuzzArchive(f *testing.F) {
	content, _ := sourcetest.Zip("x/a", "1", "x/b", "-> a")
	seed, _ := io.ReadAll(content)
	f.Add(seed)
	f.Add(seed[:len(seed)-10])
	f.Fuzz(func(t *testing.T, data []byte) {
		archive, err := source.Open(bytes.NewReader(data), int64(len(data)))
		if !sourcetest.Explained(t, err) {
			return
		}
		for _, name := range archive.Names() {
			_, err := archive.Read(name)
			sourcetest.Explained(t, err)
			require.True(t, filepath.IsLocal(name), name)
		}
	})
}
