package murano_test

import (
	"context"
	"fmt"
	"net/http"
	"testing"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/models"
)

// BenchmarkPages reads pages of 20 from anywhere among 10,000 packages, half of them public.
func BenchmarkPages(b *testing.B) {
	const size = 10_000
	kit.OnEachDatabase(b, exports.App(), func(b *testing.B, s *lazrtest.Server) {
		category, err := models.Categories{}.Create(s.Context("owner"), models.NewCategory{Name: "web"})
		if err != nil {
			b.Fatal(err)
		}
		ids := make([]string, size)
		kit.Fill(s.Context("owner"), b, 0, size, func(ctx context.Context, i int) error {
			files := kit.Package(fmt.Sprintf("io.%s.P%d", kit.Word(i), i), "Name: "+kit.Word(i%500), "Description: "+kit.Prose(i, 30), fmt.Sprintf("Tags: [t%d]\nClasses: {io.C%d: c}", i%50, i))
			in := models.PackageUpload{Archive: files.AsUpload(), IsPublic: i%2 == 0, Enabled: true, Categories: []*models.Category{category}[:min(1, i%3)]}
			if err := in.Prepare(ctx); err != nil {
				return err
			}
			added, err := models.Packages{}.Upload(ctx, in)
			if err == nil {
				ids[i] = added.UID
			}
			return err
		})
		for _, c := range []struct{ name, tenant, query string }{
			{"own", "owner", ""}, {"own-by-name", "owner", "order_by=name"}, {"owning-none", "other", "order_by=name"}, {"catalog", "other", "catalog=true"},
			{"catalog-by-fqn", "other", "catalog=true&order_by=fqn&sort_dir=desc"}, {"category", "other", "catalog=true&category=web&order_by=name"},
			{"tag", "other", "catalog=true&tag=t2"}, {"no-match", "other", "catalog=true&type=library"},
			{"search", "other", "catalog=true&order_by=name&search=" + kit.Word(200)}, {"search-commonest-word", "other", "catalog=true&search=" + kit.Word(0)},
		} {
			header := http.Header{"X-Auth-Token": {s.Token(c.tenant, accounts.TokenOptions{}).Bearer}}
			kit.Median(b, c.name, header, func(round int) string { return s.URL + packages + "?" + c.query + "&marker=" + ids[round*7918%size] })
		}
	})
}
