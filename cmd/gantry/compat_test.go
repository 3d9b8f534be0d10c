//go:build compat

package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// TestReleases holds today's code to what each release promised. "make compat" runs it.
func TestReleases(t *testing.T) {
	today, err := filepath.Abs(filepath.Join("..", ".."))
	require.NoError(t, err)
	commits := readList(t, filepath.Join(today, ".ci", "releases"))
	require.NotEmpty(t, commits)
	for _, commit := range commits {
		t.Run(commit, func(t *testing.T) {
			tree := extractCommit(t, today, commit)
			binary := filepath.Join(t.TempDir(), "gantry")
			runIn(t, tree, "go", "build", "-o", binary, "./cmd/gantry")
			t.Run("api", func(t *testing.T) {
				moved := readList(t, filepath.Join(today, ".ci", "moved-types"))
				if breaks := apiBreaks(t, tree, today, moved); len(breaks) > 0 {
					t.Errorf("These changes break programs. If a type has only moved behind an alias, name it in .ci/moved-types.\n%s", strings.Join(breaks, "\n"))
				}
			})
			t.Run("starter", func(t *testing.T) { checkStarter(t, tree, binary, today) })
			t.Run("data", func(t *testing.T) { checkData(t, binary) })
		})
	}
}

// readList returns a file's lines, less blanks and comments.
func readList(t *testing.T, path string) (items []string) {
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	for line := range strings.Lines(string(content)) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			items = append(items, line)
		}
	}
	return items
}

// runIn returns the standard output of a command that must succeed.
func runIn(t *testing.T, dir, name string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	command := exec.CommandContext(t.Context(), name, args...)
	command.Dir, command.Stderr = dir, &stderr
	output, err := command.Output()
	require.NoError(t, err, "%s\n%s%s", command, output, &stderr)
	return string(output)
}

func extractCommit(t *testing.T, clone, commit string) (tree string) {
	archive := filepath.Join(t.TempDir(), "tree.tar")
	if output, err := exec.Command("git", "-C", clone, "archive", "--output", archive, commit).CombinedOutput(); err != nil {
		t.Fatalf("The release %s must be in this clone's history; a shallow clone needs \"git fetch --unshallow\".\n%v: %s", commit, err, output)
	}
	tree = t.TempDir()
	runIn(t, tree, "tar", "-xf", archive)
	return tree
}

// checkStarter tests a release's starter on today's framework, then again with that release's tutorial.
func checkStarter(t *testing.T, tree, binary, today string) {
	s := newSite(t)
	runIn(t, s.dir, binary, "new", "notes", "--framework", today)
	passes := func() int { return strings.Count(s.goIn("notes", "test", "-v", "."), "--- PASS") }
	ofStarter := passes()
	require.Positive(t, ofStarter)

	tutorial, err := os.ReadFile(filepath.Join(tree, "docs", "tutorial.md"))
	require.NoError(t, err)
	for _, file := range tutorialFile.FindAllStringSubmatch(string(tutorial), -1) {
		s.write("notes/"+file[1], file[2])
	}
	require.Greater(t, passes(), ofStarter, "the tutorial adds a test")
}
