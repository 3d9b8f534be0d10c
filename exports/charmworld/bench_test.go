package charmworld_test

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/models"
)

func nameOf(i int) string { return fmt.Sprintf("%s-n%d", kit.Word(10_000+i), i) }

// numbered is a charm with 75 words of text and five options. Each interface is
// provided by ten charms and required by ten, whatever the size of the catalog.
func numbered(i int) kit.Files {
	options := "options:\n"
	for j := range 5 {
		options += fmt.Sprintf("  o%d: {type: string, default: x, description: %s}\n", j, kit.Prose(i*5+j, 8))
	}
	return kit.Charm(nameOf(i), "summary: "+kit.Prose(-i, 5), "description: "+kit.Prose(i, 30), "tags: [misc]",
		fmt.Sprintf("provides: {out: if%d}\nrequires: {in: if%d}", i/10, i/10^1)).With("config.yaml", options, "README.md", "Read me.", "hooks/install", "#!/bin/sh")
}

func addNumbered(ctx context.Context, i int) error {
	in := models.CharmUpload{Archive: numbered(i).AsUpload(), Series: new("noble")}
	if err := in.Prepare(ctx); err != nil {
		return err
	}
	charm, err := models.Charms{}.Upload(ctx, in)
	if err == nil && i%10 == 0 {
		err = charm.TransitionToStatus(ctx, models.Transition{To: models.CharmApproved, By: lazr.CallerOf(ctx)})
	}
	if err != nil {
		return err
	}
	_, err = lazr.DB(ctx).ExecContext(ctx, "UPDATE charms SET downloads = ?, is_featured = ? WHERE id = ?", i*7919%1000, i < 10, charm.ID)
	return err
}

func BenchmarkReads(b *testing.B) {
	kit.OnEachDatabase(b, exports.App(), func(b *testing.B, s *lazrtest.Server) {
		s.AsAdmin("owner")
		filled := 0
		for _, size := range []int{10_000, 100_000} {
			b.Run(fmt.Sprint(size), func(b *testing.B) {
				kit.Fill(s.Context("owner"), b, filled, size, addNumbered)
				filled = size
				measure := func(name string, path func(i int) string) {
					kit.Median(b, name, http.Header{}, func(round int) string { return s.URL + "/api/3/" + path(round*7919%size) })
				}
				measure("charm", func(i int) string { return "charm/~owner/noble/" + nameOf(i) })
				measure("related", func(i int) string { return "charm/~owner/noble/" + nameOf(i) + "/related" })
				measure("front-page", func(int) string { return "search/interesting" })
				measure("search-name", func(i int) string { return "search?limit=20&text=" + kit.Word(10_000+i) })
				measure("search-word", func(i int) string { return "search?limit=20&text=" + kit.Word(i%5000) })
				measure("search-commonest-word", func(int) string { return "search?limit=20&text=" + kit.Word(0) })
				measure("search-no-text", func(int) string { return "search?limit=20" })
				measure("search-interface", func(i int) string { return fmt.Sprint("search?limit=20&provides=if", i/10) })
				measure("autocomplete", func(i int) string { return "search?limit=20&autocomplete=true&text=" + nameOf(i)[:3] })
			})
		}
	})
}

// BenchmarkImport imports folders, each in a transaction of its own.
func BenchmarkImport(b *testing.B) {
	kit.OnEachDatabase(b, exports.App(), func(b *testing.B, s *lazrtest.Server) {
		owner, err := models.Me(s.Context("owner"))
		require.NoError(b, err)
		ctx, tree, count := s.Instance.Service.Context(b.Context(), models.AsOperator()), b.TempDir(), 0
		for ; b.Loop(); count++ {
			b.StopTimer()
			dir := filepath.Join(tree, nameOf(count))
			require.NoError(b, os.MkdirAll(filepath.Join(dir, "hooks"), 0o755))
			for name, content := range numbered(count) {
				require.NoError(b, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
			}
			b.StartTimer()
			_, err := models.Importer{Owner: owner, Series: "noble"}.Import(ctx, models.FindImportable(dir)[0])
			require.NoError(b, err)
		}
		b.ReportMetric(float64(count)/b.Elapsed().Seconds(), "charms/s")
	})
}
