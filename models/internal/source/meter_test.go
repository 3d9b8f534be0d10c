package source_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/models/internal/source"
	"github.com/gantry-ws/gantry/models/internal/sourcetest"
)

func TestOnlyALargeReadingReserves(t *testing.T) {
	var held int64
	var refusal error
	read := func(ctx context.Context, text string) error {
		content, size := sourcetest.Zip("f.yaml", text)
		_, err := source.Metered(ctx, content, func(_ context.Context, bytes int64) (func(), error) {
			require.Zero(t, held, "it waits while it holds memory")
			held = bytes
			return func() { held = 0 }, refusal
		}, func(meter *source.Meter) error {
			archive, err := source.Open(meter, size)
			if err != nil {
				return err
			}
			report := source.Report{Meter: meter}
			archive.Document(&report, "f.yaml")
			return report.Err()
		})
		return err
	}
	small := "a: &a [" + strings.Repeat("x,", 200) + "]\n"
	large := small + "b: [" + strings.Repeat("*a,", 200) + "]"
	require.NoError(t, read(t.Context(), small))
	require.Zero(t, held)
	require.NoError(t, read(t.Context(), large))
	require.Greater(t, held, int64(10<<20))

	held, refusal = 0, errors.New("busy")
	require.ErrorIs(t, read(t.Context(), large), refusal)
	left, leave := context.WithCancel(t.Context())
	leave()
	require.ErrorIs(t, read(left, small), context.Canceled)
}
