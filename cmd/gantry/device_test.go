package main

import (
	"net/http"
	"os"
	"runtime"
	"testing"

	"github.com/gantry-ws/gantry/lazr/testenv"
)

func TestImportedSnapsAreOffered(t *testing.T) {
	if runtime.GOOS != "linux" {
		testenv.Missing(t, "this test needs Linux")
	}
	t.Parallel()
	s := newSite(t)
	s.run(0, "user add ops --admin")
	s.write("tree/one/meta/package.yaml", "name: notes\nversion: 1.9\nvendor: Ops\n")
	s.write("tree/two/meta/snap.yaml", "name: notes\nversion: 1.10\n")
	s.write("tree/junk.snap", "text")
	s.run(1, "import tree --owner ops", "1 added, 1 updated, 0 unchanged, 1 failed", "notes.ops 1.10", "junk.snap: this is not a snap")
	s.run(0, "import tree/one tree/two --owner ops --public", "0 added, 1 updated, 1 unchanged")
	flags := []string{"--device-root", "d"}
	if os.Geteuid() == 0 {
		s.run(1, "serve --listen 127.0.0.1:0 --device-root d", "needs --device-user")
		flags = append(flags, "--device-user", "root")
	}
	client, _ := s.serve("Serving", flags...)
	client.GET("/api/v2/packages/notes").WithHeader("Authorization", s.bearer("ops")).Expect().Status(http.StatusOK).JSON().Object().
		HasValue("version", "1.10").HasValue("versions", []string{"1.9", "1.10"})
}
