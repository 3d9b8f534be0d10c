package app_test

import (
	"context"
	"database/sql"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestOpenNamesWhatIsMissing(t *testing.T) {
	_, err := app.App{Name: "empty"}.Open(t.Context(), app.Options{Data: t.TempDir()})
	require.ErrorContains(t, err, "Declare")
	_, err = notepad().Open(t.Context(), app.Options{})
	require.ErrorContains(t, err, "no data folder")
}

func TestABadBaseURLLeavesNoFiles(t *testing.T) {
	data := filepath.Join(t.TempDir(), "data")
	_, err := notepad().Open(t.Context(), app.Options{Data: data, BaseURL: "ftp://example.com"})
	require.ErrorContains(t, err, "ftp://example.com")
	require.NoDirExists(t, data)
}

func TestHealthFollowsTheDatabase(t *testing.T) {
	lazrtest.Each(t, notepad(), func(t *testing.T, s *lazrtest.Server) {
		s.Anonymous().GET("/healthz").Expect().Status(http.StatusOK)
		require.NoError(t, s.Instance.Close())
		s.Anonymous().GET("/healthz").Expect().Status(http.StatusServiceUnavailable)
	})
}

func TestTidySparesARecentUnusedFile(t *testing.T) {
	lazrtest.Each(t, notepad(), func(t *testing.T, s *lazrtest.Server) {
		db := s.Instance.DB
		for hours, want := range map[time.Duration]error{23: nil, 25: sql.ErrNoRows} {
			file, err := db.PutFile(t.Context(), strings.NewReader("text"), 4, "unused", "text/plain")
			require.NoError(t, err)
			require.NoError(t, db.Write(t.Context(), func(ctx context.Context) error {
				_, err := db.Bun(ctx).ExecContext(ctx, "UPDATE lazr_files SET stored = ?", time.Now().Add(-hours*time.Hour))
				return err
			}))
			_, err = s.Instance.Tidy(t.Context(), 24*time.Hour)
			require.NoError(t, err)
			_, err = db.OpenFile(t.Context(), file)
			require.ErrorIs(t, err, want)
		}
	})
}
