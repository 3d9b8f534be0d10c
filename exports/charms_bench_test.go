package exports_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/models"
)

// lines repeats a format for each number below a count, with some words of prose as its second argument.
func lines(count, words int, format string) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format+"%.0[2]s\n", i, kit.Prose(i, words))
	}
	return text.String()
}

func optionLines(count int) string {
	return "options:\n" + lines(count, 24, "  o%d: {type: string, default: x, description: %s}")
}

// BenchmarkUpload times a charm as large as real ones get, with 20 kB of options, ten and a hundred
// times that, and the most that the bounds allow. lock-ms is the transaction's part.
func BenchmarkUpload(b *testing.B) {
	series := "series:\n" + lines(40, 0, "- s%d")
	charms := []struct{ name, metadata, config string }{
		{"real", "series: [noble]", optionLines(80)},
		{"10x", "series: [noble]", optionLines(800)},
		{"100x", "series: [noble]", optionLines(8000)},
		{"series", series + "tags:\n" + lines(50, 0, "- t%d") + "provides:\n" + lines(75, 0, "  r%d: i%[1]d"), optionLines(100)},
	}
	basket := lines(249, 400, "b%d: {inherits: _p, description: %s}") + "_p:\n services:\n" + lines(8, 0, "  s%d: {charm: mysql}")
	kit.OnEachDatabase(b, exports.App(), func(b *testing.B, s *lazrtest.Server) {
		ctx, round := s.Context("owner"), 0
		measure := func(name string, prepare func() (store func(context.Context) error)) {
			b.Run(name, func(b *testing.B) {
				b.ReportAllocs()
				var locked time.Duration
				for b.Loop() {
					round++
					store, start := prepare(), time.Now()
					require.NoError(b, lazr.Transact(ctx, store))
					locked = max(locked, time.Since(start))
				}
				b.ReportMetric(float64(locked.Milliseconds()), "lock-ms")
			})
		}
		for _, c := range charms {
			measure(c.name, func() func(context.Context) error {
				in := models.CharmUpload{Archive: kit.Charm(fmt.Sprint("c", round), c.metadata).With("config.yaml", c.config).AsUpload()}
				require.NoError(b, in.Prepare(ctx))
				return func(ctx context.Context) error {
					_, err := models.Charms{}.Upload(ctx, in)
					return err
				}
			})
		}
		measure("basket", func() func(context.Context) error {
			in := models.BasketUpload{Name: fmt.Sprint("b", round), Content: kit.Files{"bundles.yaml": basket}.AsUpload()}
			require.NoError(b, in.Prepare(ctx))
			return func(ctx context.Context) error {
				_, err := models.Bundles{}.ImportBasket(ctx, in)
				return err
			}
		})
	})
}
