package app_test

import (
	"testing"
	"time"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/app"
)

func TestEveryDurationTakesDays(t *testing.T) {
	part := app.Part{ServeFlags: func(flags *pflag.FlagSet) { flags.Duration("keep", time.Hour, "") }}
	root := notepad().With(part).Command()
	for name, path := range map[string][]string{"expires": {"token", "create"}, "older-than": {"tidy"}, "keep": {"serve"}} {
		cmd, _, err := root.Find(path)
		require.NoError(t, err)
		flags := cmd.Flags()
		for text, hours := range map[string]time.Duration{"30d": 720, "1d12h": 36, "0.5d": 12, "720h": 720} {
			require.NoError(t, flags.Set(name, text))
			got, err := flags.GetDuration(name)
			require.NoError(t, err)
			require.Equal(t, hours*time.Hour, got, text)
		}
		for _, text := range []string{"d", "2w", "3days", "1d5", "1.2.3d", "999999d"} {
			require.ErrorContains(t, flags.Set(name, text), "12h or 30d", text)
		}
		require.NotContains(t, flags.FlagUsages(), "(default 0")
	}
}
