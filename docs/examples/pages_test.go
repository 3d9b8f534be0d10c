// Package examples_test runs the code of the how-to pages, and checks the manual's links.
package examples_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	codeBlock   = regexp.MustCompile("(?ms)^ *```(\\w*)\n(.*?)^ *```")
	codeSpan    = regexp.MustCompile("`[^`]*`")
	link        = regexp.MustCompile(`\]\(([^)#]*)(?:#([^)]*))?\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
)

const root = "../../"

// testedIn names the file that holds a page's code. The tutorial and the web app's page are not
// here, since tests in cmd/gantry and lazr/accounts run their code straight from the page.
var testedIn = map[string]string{
	"README.md":                        "cmd/todo/main.go",
	"docs/how-to/changing-a-model.md":  "docs/examples/changing_a_model_test.go",
	"docs/how-to/existing-database.md": "docs/examples/existing_database_test.go",
	"docs/how-to/extending.md":         "lazr/app/extending_test.go",
	"docs/how-to/jobs-and-webhooks.md": "docs/examples/jobs_and_webhooks_test.go",
	"docs/how-to/strict.md":            "docs/examples/strict_test.go",
	"docs/how-to/tenants.md":           "docs/examples/tenants_test.go",
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

func pages(t *testing.T) []string {
	paths := []string{root + "README.md"}
	require.NoError(t, filepath.WalkDir(root+"docs", func(path string, _ fs.DirEntry, err error) error {
		if filepath.Ext(path) == ".md" {
			paths = append(paths, path)
		}
		return err
	}))
	return paths
}

// anchors are those that GitHub makes of a page's headings.
func anchors(page string) (names []string) {
	for _, match := range heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(page, ""), -1) {
		names = append(names, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return names
}

func TestLinksLeadSomewhere(t *testing.T) {
	for _, page := range pages(t) {
		prose := codeSpan.ReplaceAllString(codeBlock.ReplaceAllString(read(t, page), ""), "")
		for _, match := range link.FindAllStringSubmatch(prose, -1) {
			path, anchor := match[1], match[2]
			if strings.Contains(path, "://") {
				continue
			}
			target := page
			if path != "" {
				target = filepath.Join(filepath.Dir(page), path)
			}
			if _, err := os.Stat(target); assert.NoError(t, err, "a link in %s", page) && anchor != "" {
				assert.Contains(t, anchors(read(t, target)), anchor, "%s links to %s#%s", page, path, anchor)
			}
		}
	}
}

func TestPagesShowTestedCode(t *testing.T) {
	words := func(code string) string { return strings.Join(strings.Fields(code), " ") }
	for page, file := range testedIn {
		source, checked := words(read(t, root+file)), 0
		for _, block := range codeBlock.FindAllStringSubmatch(read(t, root+page), -1) {
			if language, code := block[1], block[2]; language != "sh" {
				assert.True(t, strings.Contains(source, words(code)), "%s shows code that %s lacks:\n%s", page, file, code)
				checked++
			}
		}
		assert.Positive(t, checked, page)
	}
}
