package murano_test

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

// runner runs programs as the administrator. The client fetches what a package requires
// from a repository, so that is pointed at loopback too.
func (c cloud) runner(t *testing.T, dir string) (token string, run func(name string, args ...string) string) {
	token = c.Token("admin", accounts.TokenOptions{}).Bearer
	return token, func(name string, args ...string) string {
		command := exec.CommandContext(t.Context(), name, args...)
		command.Dir, command.Env = dir, append(os.Environ(), "no_proxy=*", "MURANO_REPO_URL="+c.URL+"/no-repository", "HOME="+dir)
		output, err := command.CombinedOutput()
		require.NoError(t, err, "%v\n%s", args, output)
		return string(output)
	}
}

func TestClientLibrary(t *testing.T) {
	python := testenv.NeedPython(t, "muranoclient")
	eachCloud(t, func(t *testing.T, c cloud) {
		token, run := c.runner(t, t.TempDir())
		run(python, kit.Repository("testdata/clients/murano_library.py"), c.URL, token, c.Token("other", accounts.TokenOptions{}).Bearer)
		c.admin.list("limit=100").Length().IsEqual(44)
	})
}

func TestCommandLineClient(t *testing.T) {
	program := testenv.NeedCommand(t, "murano")
	eachCloud(t, func(t *testing.T, c cloud) {
		dir := t.TempDir()
		token, run := c.runner(t, dir)
		murano := func(line string, want ...string) {
			output := run(program, append([]string{"--os-no-client-auth", "--os-auth-token", token, "--murano-url", c.URL}, strings.Fields(line)...)...)
			for _, text := range want {
				require.Contains(t, output, text, line)
			}
		}
		write := func(description string) []byte {
			files := kit.Package("io.Blog", "Name: Blog", "Description: "+description, "Tags: [web]", "Classes: {io.Blog: Blog.yaml}")
			files["Classes/Blog.yaml"] = "Name: Blog"
			require.NoError(t, os.WriteFile(filepath.Join(dir, "blog.zip"), files.Zip(), 0o600))
			return files.Zip()
		}

		murano("category-create Sites", "Sites")
		category := c.admin.read(categories).Path("$.categories[0].id").String().Raw()
		murano("category-list", category)
		write("First")
		murano("package-import blog.zip -c Sites", "io.Blog")
		murano("category-show "+category, "Blog")
		second := write("Second")
		murano("package-import blog.zip --exists-action u", "io.Blog")
		id := c.admin.read(packages+"/io.Blog").HasValue("description", "Second").Value("id").String().Raw()
		murano("package-list", id)
		murano("package-update "+id+" --name Journal --is-public true", "Journal")
		murano("package-show "+id, "Journal", "io.Blog", "web", "Second")
		murano("package-download " + id + " saved.zip")
		saved, err := os.ReadFile(filepath.Join(dir, "saved.zip"))
		require.NoError(t, err)
		require.Equal(t, second, saved)
		murano("package-delete " + id)
		murano("category-delete " + category)
		c.admin.list("").IsEmpty()
		c.admin.read(categories).HasValue("categories", []string{})
	})
}

func TestRealManifestsUpload(t *testing.T) {
	manifests, err := filepath.Glob(filepath.Join(kit.Corpus(t, "murano"), "*", "manifest.yaml"))
	require.NoError(t, err)
	eachCloud(t, func(t *testing.T, c cloud) {
		for _, path := range manifests {
			manifest, err := os.ReadFile(path)
			require.NoError(t, err)
			added := c.owner.upload(kit.Files{"manifest.yaml": string(manifest)}.Zip(), "{}").Status(http.StatusOK).JSON().Object()
			for key, field := range map[string]string{"FullName": "fully_qualified_name", "Type": "type"} {
				require.Contains(t, string(manifest), key+": "+added.Value(field).String().Raw())
			}
			added.Value("class_definitions").Array().NotEmpty()
		}
		c.owner.list("").Length().IsEqual(15)
	})
}
