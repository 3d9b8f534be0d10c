package charmfile_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/models/internal/charmfile"
	"github.com/gantry-ws/gantry/models/internal/source"
	"github.com/gantry-ws/gantry/models/internal/sourcetest"
)

const basics = "name: wiki\nsummary: s\ndescription: d\n"

func read(t *testing.T, metadata string, more ...string) *charmfile.Charm {
	t.Helper()
	charm, err := readZip(sourcetest.Zip(append(more, "metadata.yaml", basics+metadata)...))
	require.NoError(t, err)
	return charm
}

func asJSON(t *testing.T, value any) string {
	encoded, err := json.Marshal(value)
	require.NoError(t, err)
	return string(encoded)
}

func TestMaintainers(t *testing.T) {
	type list = []charmfile.Maintainer
	for metadata, want := range map[string]list{
		"":                                        {},
		"maintainer: Ops, Inc. <a@example.test>":  {{"Ops, Inc.", "a@example.test"}},
		"maintainer: a@example.test":              {{"", "a@example.test"}},
		"maintainer: https://example.test/~ops":   {{"https://example.test/~ops", ""}},
		"maintainer: Ops <https://example.test>":  {{"Ops", ""}},
		"maintainer: [A <a@x.test>, B]":           {{"A", "a@x.test"}, {"B", ""}},
		"maintainers: A <a@x.test>, B <b@x.test>": {{"A", "a@x.test"}, {"B", "b@x.test"}},
	} {
		require.Equal(t, want, read(t, metadata).Maintainers, metadata)
	}
}

func TestRelationsAndOptionsKeepOnlyWhatWasWritten(t *testing.T) {
	charm := read(t, "subordinate: \"true\"\nprovides: {db: mysql}\npeers:\nrequires: {host: {interface: juju-info, scope: container, limit: 0, optional: no, schema: {}}}",
		"config.yaml", "options: {a: {default: 0755}, b: {type: bool, default: }, c: , d: {type: string, default: 1.10}}", "revision", "\uFEFF12\r\n\r\n")
	require.JSONEq(t, `{"db": {"interface": "mysql"}}`, asJSON(t, charm.Provides))
	require.JSONEq(t, `{"host": {"interface": "juju-info", "scope": "container", "limit": 0, "optional": false}}`, asJSON(t, charm.Requires))
	require.JSONEq(t, `{"a": {"default": 493}, "b": {"type": "bool", "default": null}, "c": {}, "d": {"type": "string", "default": "1.10"}}`, asJSON(t, charm.Options))
	require.True(t, charm.Subordinate)
	require.Equal(t, 12, charm.Revision)
	require.Equal(t, []string{
		`config.yaml:1: options.b.type: Juju does not know the type "bool"`,
		`config.yaml:1: options.d.default: a string's default should be in quotes; it was read as "1.10"`,
	}, charm.Warnings)
}

func TestQuotedDefaultsTakeTheirTypes(t *testing.T) {
	for written, want := range map[string]string{
		`int, default: "8080"`: "8080", `int, default: "0x10"`: "16", "int, default: 0644": "420", "int, default: 2.0": "2", `float, default: "0.5"`: "0.5", "float, default: 1e3": "1000",
		`boolean, default: "False"`: "false", `boolean, default: "1"`: "true", "boolean, default: y": "true", `string, default: "80"`: `"80"`, "int, default: ~": "null",
	} {
		charm := read(t, "", "config.yaml", "options: {o: {type: "+written+"}}")
		require.Equal(t, want, string(charm.Options["o"].Default), written)
		require.Empty(t, charm.Warnings, written)
	}
	charm := read(t, "", "config.yaml", "options: {o: {type: int, default: many}}")
	require.Equal(t, `"many"`, string(charm.Options["o"].Default))
	require.Equal(t, []string{"config.yaml:1: options.o.default: Juju will refuse it, since it is no int; it is kept as written"}, charm.Warnings)
}

func TestAnEmptyConfigIsNoticed(t *testing.T) {
	require.Equal(t, []string{"config.yaml: it is empty, which Juju refuses"}, read(t, "", "config.yaml", "").Warnings)
}

func TestListsAreBounded(t *testing.T) {
	relations, hooks := "", []string{"metadata.yaml", basics}
	for i := range 600 {
		relations += fmt.Sprintf("r%d: http, ", i)
		hooks = append(hooks, fmt.Sprintf("hooks/%01000d", i), "")
	}
	for want, files := range map[string][]string{
		"provides: a charm can have at most 500":     {"metadata.yaml", basics + "provides: {" + relations + "}"},
		"maintainer: it is over the limit of 16 KiB": {"metadata.yaml", basics + "maintainer: a" + strings.Repeat("<>", 2000)},
		"over the limit of 512 KiB":                  hooks,
	} {
		_, err := readZip(sourcetest.Zip(files...))
		require.ErrorContains(t, err, want)
	}
}

func TestCharmcraftAlone(t *testing.T) {
	charm, err := readZip(sourcetest.Zip("charmcraft.yaml",
		basics+"type: charm\nbase: ubuntu@24.04\nplatforms: {amd64: }\nlinks: {contact: a@x.test}\nprovides: {web: http}\nconfig: {options: {port: {type: int}}}"))
	require.NoError(t, err)
	require.Equal(t, []string{"noble"}, charm.Series)
	require.Equal(t, "a@x.test", charm.Maintainers[0].Email)
	require.Equal(t, "http", charm.Provides["web"].Interface)
	require.Equal(t, "int", charm.Options["port"].Type)
}

func TestSeries(t *testing.T) {
	for _, c := range []struct{ metadata, file, content, want string }{
		{"series: trusty", "x", "", "trusty"},
		{"series: [kubernetes, win2012r2, kubernetes]", "x", "", "kubernetes win2012r2"},
		{"", "charmcraft.yaml", "bases: [{build-on: [{name: ubuntu, channel: '20.04'}], run-on: [{name: ubuntu, channel: 22.10}, {name: centos, channel: 7}]}]", "kinetic centos7"},
		{"series: [jammy]", "charmcraft.yaml", "platforms: {'ubuntu@24.04:amd64': , 'ubuntu@24.04:arm64': , x: {build-for: ['ubuntu@99.04:s390x']}}", "noble ubuntu9904"},
		{"", "manifest.yaml", "bases: [{name: ubuntu, channel: 22.04/stable}]", "jammy"},
	} {
		require.Equal(t, c.want, strings.Join(read(t, c.metadata, c.file, c.content).Series, " "))
	}
}

func TestRefusalsNameFileLineAndKey(t *testing.T) {
	for want, files := range map[string][]string{
		"metadata.yaml:1: name: a charm must have one":                          {"metadata.yaml", "summary: s"},
		`metadata.yaml:1: name: "wiki-2" cannot name a charm`:                   {"metadata.yaml", "name: wiki-2"},
		"metadata.yaml:4: provides: expected a map, found a list":               {"metadata.yaml", basics + "provides: [db]"},
		"metadata.yaml:5: requires.db.scope: expected global or container":      {"metadata.yaml", basics + "requires:\n  db: {interface: a, scope: local}"},
		`metadata.yaml:4: subordinate: expected true or false, found "perhaps"`: {"metadata.yaml", basics + "subordinate: perhaps"},
		`metadata.yaml:4: series: "Noble" cannot be a series`:                   {"metadata.yaml", basics + "series: [Noble]"},
		"config.yaml:2: options.a: expected a map, found a single value":        {"metadata.yaml", basics, "config.yaml", "options:\n  a: 1"},
		`revision:1: expected a whole number, found "abc"`:                      {"metadata.yaml", basics, "revision", "abc"},
	} {
		_, err := readZip(sourcetest.Zip(files...))
		require.ErrorContains(t, err, want)
	}
}

func TestPackLeavesOutWhatJujuDoes(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"metadata.yaml", "build/x", "lib/build/x", "lib/a.pyc", "lib/keep.pyc", "docs/a/b.md", "wiki.charm", ".jujuignore"} {
		require.NoError(t, os.MkdirAll(filepath.Join(dir, filepath.Dir(name)), 0o755))
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte("# rules\r\n*.pyc\r\n!keep.pyc\r\n/docs/**/*.md\r\n"), 0o600))
	}
	var packed bytes.Buffer
	_, err := charmfile.Pack(&packed, dir)
	require.NoError(t, err)
	archive, err := source.Open(bytes.NewReader(packed.Bytes()), int64(packed.Len()))
	require.NoError(t, err)
	require.Equal(t, []string{"lib/build/x", "lib/keep.pyc", "metadata.yaml"}, archive.Names())
}

func FuzzRead(f *testing.F) {
	f.Add(basics+"provides: {db: mysql}\nmaintainer: A <a@b>", "options: {a: {default: [&x 1, *x]}}")
	f.Add("name: a\nbases: [{name: ubuntu, channel: 22.04}]\nplatforms: {a: }", "")
	f.Fuzz(func(t *testing.T, metadata, config string) {
		charm, err := readZip(sourcetest.Zip("charmcraft.yaml", metadata, "config.yaml", config))
		if sourcetest.Explained(t, err) {
			require.True(t, charmfile.IsName(charm.Name))
			require.NotContains(t, charm.Summary+charm.Description+asJSON(t, charm), "\x00")
		}
	})
}

func FuzzParseURL(f *testing.F) {
	for _, seed := range []string{"cs:~a/trusty/b-c-3", "local:x/y", "ch:amd64/noble/z-007", "a-1-2"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if url, ok := charmfile.ParseURL(text); ok {
			again, _ := charmfile.ParseURL(url.ID())
			require.Equal(t, url.Name, again.Name)
			require.Equal(t, url.Revision, again.Revision)
		}
	})
}

func readZip(content io.ReaderAt, size int64) (*charmfile.Charm, error) {
	return charmfile.Read(content, size, 100)
}
