package browsertest

import "github.com/stretchr/testify/require"

// Inspect checks the page on a phone and a desktop, and can save pictures of it.
func (b *Browser) Inspect(name string) {
	b.t.Helper()
	backgrounds := map[string]bool{}
	for _, screen := range []struct {
		name  string
		width int64
		dark  bool
	}{{"phone", 340, true}, {"desktop", 1100, false}} {
		b.Emulate(screen.width, 760, screen.dark)
		require.LessOrEqual(b.t, Eval[int64](b, "document.documentElement.scrollWidth"), screen.width, "%s is wider than a %s", name, screen.name)
		backgrounds[Eval[string](b, "getComputedStyle(document.body).backgroundColor")] = true
		b.Screenshot(name + "-" + screen.name)
	}
	require.Len(b.t, backgrounds, 2, "%s has a light and a dark look", name)
	require.Empty(b.t, b.Problems())
}
