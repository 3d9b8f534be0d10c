package muranofile_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/models/internal/muranofile"
	"github.com/gantry-ws/gantry/models/internal/sourcetest"
)

const basics = "Type: Application\nFullName: io.Blög\n"

func read(manifest string, more ...string) (*muranofile.Package, error) {
	content, size := sourcetest.Zip(append(more, "manifest.yaml", manifest)...)
	return muranofile.Read(content, size, 100)
}

func TestDefaults(t *testing.T) {
	p, err := read(basics)
	require.NoError(t, err)
	require.Equal(t, &muranofile.Package{
		FullName: "io.Blög", Name: "io.Blög", Type: "Application", Version: "0.0.0", Description: "The description is not provided",
		Author: "OpenStack", Tags: []string{}, Classes: []string{}, Supplier: json.RawMessage("{}"), Digest: p.Digest,
	}, p)
}

func TestFormatsAndFiles(t *testing.T) {
	for _, format := range []string{"1", "1.0", "1.4", "MuranoPL/1.3"} {
		p, err := read(basics+"UI: form.yaml\nLogo: img/a\nClasses: {io.B: b, io.A: a}\nFormat: "+format, "UI/form.yaml", "form", "img/a", "\xff\xd8\xffjpeg")
		require.NoError(t, err)
		require.Equal(t, []string{"io.B", "io.A"}, p.Classes)
		require.Equal(t, "form image/jpeg", string(p.UI.Content)+" "+p.Logo.MediaType)
	}
	hot, err := read(basics+"Format: Heat.HOT/1.0", "template.yaml", "", "UI/ui.yaml", "ignored")
	require.NoError(t, err)
	require.Equal(t, []string{"io.Blög"}, hot.Classes)
	require.Nil(t, hot.UI)
}

func TestRefusalsNameFileAndKey(t *testing.T) {
	for manifest, want := range map[string]string{
		"":                              "manifest.yaml: FullName: expected letters",
		"[a]":                           "manifest.yaml:1: expected a map",
		"FullName: a..b":                "manifest.yaml:1: FullName: ",
		"FullName: a\nType: library":    "manifest.yaml:2: Type: expected Application or Library",
		basics + "Format: 1.10":         "manifest.yaml:3: Format: ",
		basics + "Format: Heat.HOT/1.0": "needs template.yaml",
		basics + "Version: abc":         "manifest.yaml:3: Version: ",
		basics + "Tags: web":            "manifest.yaml:3: Tags: expected a list",
		basics + "Logo: none.png":       `manifest.yaml:3: Logo: the package has no file "none.png"`,
		basics + "Logo: text":           "text: a logo must be a PNG, JPEG or GIF",
		basics + "Logo: big":            "big: a logo can be at most 500 KiB",

		basics + "Name: " + strings.Repeat("é", 81): "manifest.yaml:3: Name: it is over 80",
	} {
		_, err := read(manifest, "text", "text", "big", "GIF89a"+strings.Repeat(" ", 500<<10))
		require.ErrorContains(t, err, want)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(basics + "Tags: [a, 1]\nClasses: {a: b}\nSupplier: {Logo: ../x}\nUI: /")
	f.Fuzz(func(t *testing.T, manifest string) {
		if p, err := read(manifest); sourcetest.Explained(t, err) {
			require.True(t, p.FullName != "" && json.Valid(p.Supplier))
		}
	})
}
