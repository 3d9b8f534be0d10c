package app_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDataFolderIsPrivate(t *testing.T) {
	p := newProgram(t)
	p.serve()
	for name, want := range map[string]os.FileMode{".": 0o700, "server.key": 0o600, "note-pad.db": 0o600, "note-pad.db-wal": 0o600} {
		info, err := os.Stat(filepath.Join(p.dir, "data", name))
		require.NoError(t, err)
		assert.Equal(t, want, info.Mode().Perm(), name)
	}
}

func TestProcessesThatStartTogetherShareOneKeyAndSchema(t *testing.T) {
	eachProgram(t, func(t *testing.T, p *program) {
		var group sync.WaitGroup
		for i := range 5 {
			group.Go(func() {
				name := "user" + strconv.Itoa(i)
				assert.Equal(t, outcome{stdout: "Added " + name + ".\n"}, p.try("", "user", "add", name, "--email", name+"@example.com"))
			})
		}
		group.Wait()
		require.Equal(t, "5", p.run("count"))
	})
}

func TestAnotherKeyServesWithAWarningAndOldTokensFail(t *testing.T) {
	eachProgram(t, func(t *testing.T, p *program) {
		p.run("user", "add", "ops")
		token := p.token("ops")
		s := p.serve("--secret", strings.Repeat("k", 32))
		s.GET("/1.0/notes").Expect().Status(http.StatusOK)
		s.jot(token).Status(http.StatusUnauthorized)
		require.Regexp(t, "level=WARN .*server key", s.stop())

		key, err := os.ReadFile(filepath.Join(p.dir, "data", "server.key"))
		require.NoError(t, err)
		p.serve("--secret", strings.TrimSpace(string(key)), "--data", "unused").jot(token).Status(http.StatusCreated)
		require.NoDirExists(t, filepath.Join(p.dir, "unused"))
	})
}
