package app_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFailuresPrintOnceAndExitWithOne(t *testing.T) {
	p := newProgram(t)
	p.run("user", "add", "reader")
	noServer := "postgres://u:hunter2@/db?host=" + p.dir
	for want, args := range map[string][]string{
		`unknown command "sever"`:             {"sever"},
		`unknown command "remove"`:            {"user", "remove"},
		`unknown command "csh"`:               {"completion", "csh"},
		"unknown flag: --bd":                  {"count", "--bd=" + noServer},
		"usage: note-pad user add NAME":       {"user", "add"},
		"name: Use at most 64 lower-case":     {"user", "add", "Two Words"},
		`already an account named "reader"`:   {"user", "add", "reader"},
		"standard input has no password":      {"user", "password", "reader"},
		`no account named "nobody"`:           {"token", "create", "nobody"},
		"level: Use READ_PUBLIC":              {"token", "create", "reader", "--level", "ALL"},
		`invalid argument "soon"`:             {"token", "create", "reader", "--expires", "soon"},
		"it needs at least 32":                {"count", "--secret", "hunter2"},
		"opening the database":                {"count", "--db", noServer},
		"use one of 1.0":                      {"wadl", "2.0"},
		"gone.wadl: no such file":             {"check", "1.0", "gone.wadl"},
		"neither an IP address nor a network": {"serve", "--listen", "127.0.0.1:0", "--trusted-proxy", "proxy"},
		"is neither like https://":            {"serve", "--listen", "127.0.0.1:0", "--base-url", "example.test"},
		"another address with --listen":       {"serve", "--listen", "127.0.0.1"},
		"gone/annex: bind":                    {"serve", "--listen", "127.0.0.1:0", "--annex", "gone/annex"},
	} {
		got := p.try("", args...)
		assert.Equal(t, outcome{status: 1, stderr: got.stderr}, got, args)
		assert.True(t, strings.HasPrefix(got.stderr, "note-pad: "), got.stderr)
		assert.Equal(t, 1, strings.Count(got.stderr, want), got.stderr)
		assert.NotContains(t, got.stderr, "hunter2")
	}
}

func TestFlagsComeFromTheEnvironmentUnlessGiven(t *testing.T) {
	p := newProgram(t, "NOTE_PAD_DATA=from-environment", "NOTE_PAD_EXPIRES=soon")
	p.run("count", "--data", "from-flag")
	require.DirExists(t, filepath.Join(p.dir, "from-flag"))
	require.NoDirExists(t, filepath.Join(p.dir, "from-environment"))
	p.run("user", "add", "reader")
	require.DirExists(t, filepath.Join(p.dir, "from-environment"))
	require.Contains(t, p.try("", "token", "create", "reader").stderr, `NOTE_PAD_EXPIRES: invalid argument "soon"`)
}

func TestHelpHasExamplesAndNoSecrets(t *testing.T) {
	p := newProgram(t, "NOTE_PAD_SECRET=hunter2")
	for _, command := range []string{"serve", "user add", "user password", "token create", "wadl", "check"} {
		help := p.run(append(strings.Fields(command), "--help")...)
		assert.Contains(t, help, "Examples:\n  note-pad "+command)
		assert.NotContains(t, help, "hunter2")
	}
	require.NoDirExists(t, filepath.Join(p.dir, "data"))
}

func TestCheckPassesItsOwnWADLAndFailsARemoval(t *testing.T) {
	p := newProgram(t)
	document := p.run("wadl", "1.0", "--base-url", "https://example.test/")
	require.Contains(t, document, `base="https://example.test/1.0/"`)
	saved := filepath.Join(p.dir, "old.wadl")
	require.NoError(t, os.WriteFile(saved, []byte(document), 0o600))
	require.Equal(t, "No change would break clients.\n", p.run("check", "1.0", saved))

	require.NoError(t, os.WriteFile(saved, []byte(strings.ReplaceAll(document, "jot", "scribble")), 0o600))
	got := p.try("", "check", "1.0", saved)
	require.Equal(t, 1, got.status)
	require.Contains(t, got.stdout, "scribble")
	require.NoDirExists(t, filepath.Join(p.dir, "data"))
}
