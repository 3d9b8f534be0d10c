package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/gantry-ws/gantry/lazr/testenv"
)

func TestImportOfATree(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.run(0, "user add ops")
		const about = "\nsummary: s\ndescription: d\n"
		s.write("tree/trusty/wiki/metadata.yaml", "name: wiki"+about)
		s.write("tree/trusty/wiki/tests/bundles.yaml", "not: [a bundle of its own")
		s.write("tree/trusty/db/metadata.yaml", "name: db\nseries: [jammy, noble]"+about)
		s.write("tree/other/lost/metadata.yaml", "name: lost"+about)
		s.write("tree/trusty/broken/metadata.yaml", "name: broken\nprovides:\n\tdb: mysql\n")
		s.write("tree/stack/charmcraft.yaml", "type: bundle\n")
		s.write("tree/stack/bundle.yaml", "applications: {wiki: {charm: wiki}}\n")
		s.write("tree/blog/manifest.yaml", "Type: Application\nFullName: io.Blog\n")
		s.write("tree/junk.zip", "not a zip")
		s.write("secret", "outside")
		if err := os.Symlink(filepath.Join(s.dir, "secret"), filepath.Join(s.dir, "tree/trusty/wiki/README")); err != nil {
			t.Fatal(err)
		}

		s.run(1, "import tree --owner ops", "4 added, 0 updated, 0 unchanged, 3 failed",
			"cs:~ops/trusty/wiki-0", "cs:~ops/jammy/db-0 cs:~ops/noble/db-0", "bundle:~ops/stack/1/stack", "io.Blog",
			"tree/other/lost: neither its metadata nor its parent folder names a series; give one with --series",
			"tree/trusty/broken: metadata.yaml:3: this is not valid YAML", "tree/junk.zip: this is not a zip archive",
			"warning: tree/trusty/wiki: README: it links to something outside the folder")
		s.run(1, "import tree --owner ops", "0 added, 0 updated, 4 unchanged")
		const good = "import tree/trusty/wiki tree/stack/bundle.yaml tree/blog --owner ops --approved --public"
		s.run(0, good, "0 added, 3 updated", "cs:trusty/wiki-0")
		s.run(0, good, "3 unchanged")
		s.run(0, "import tree/other/lost --owner ops --series win2012r2", "cs:~ops/win2012r2/lost-0")

		client, _ := s.serve("Serving")
		client.GET("/1.0/~ops/+charm/trusty/wiki").Expect().JSON().Object().HasValue("is_approved", true)
		client.GET("/1.0/~ops/+bundle/stack/stack").Expect().JSON().Object().HasValue("promulgated", true)
		client.GET("/1.0/packages").Expect().JSON().Object().HasValue("total_size", 1)
		client.GET("/1.0/charms").Expect().JSON().Object().HasValue("total_size", 4)
	})
}

func TestImportReadsGitHistory(t *testing.T) {
	git := testenv.NeedCommand(t, "git")
	s := newSite(t, "GIT_CONFIG_GLOBAL=/dev/null", "GIT_AUTHOR_NAME=Tester", "GIT_AUTHOR_EMAIL=tester@example.test",
		"GIT_COMMITTER_NAME=Tester", "GIT_COMMITTER_EMAIL=tester@example.test")
	inRepository := func(args ...string) {
		command := exec.Command(git, args...)
		command.Dir, command.Env = filepath.Join(s.dir, "repo"), s.env
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("git %v: %v\n%s", args, err, output)
		}
	}
	commit := func(path, content, message string) {
		s.write("repo/"+path, content)
		inRepository("init", "-q")
		inRepository("add", ".")
		inRepository("commit", "-qm", message)
	}
	commit("wiki/metadata.yaml", "name: wiki\n", "Start")
	commit("wiki/README", "Read me", "Explain\n\nAt length.")
	commit("elsewhere", "x", "Not about the charm")
	inRepository("remote", "add", "origin", "https://user:hunter2@example.test/charms.git")
	s.run(0, "user add ops")
	s.run(0, "import repo --owner ops --series noble")

	client, _ := s.serve("Serving")
	source := client.GET("/1.0/~ops/+charm/noble/wiki/+revision/0").Expect().JSON().Path("$.source").Object()
	source.ContainsSubset(map[string]string{"type": "git", "location": "https://example.test/charms.git", "last_log": "Explain\n\nAt length."})
	source.Value("revision").String().Length().IsEqual(40)
	source.Path("$.commits[*].number").IsEqual([]int{2, 1})
	source.Path("$.commits[0].author").IsEqual(map[string]string{"name": "Tester", "email": "tester@example.test"})
}
