package oauth

import (
	"strings"
	"testing"

	"github.com/dghubble/oauth1"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

func spell(params wire.Params) string {
	var pairs []string
	for _, param := range params {
		pairs = append(pairs, oauth1.PercentEncode(param.Name)+`="`+oauth1.PercentEncode(param.Text)+`"`)
	}
	return strings.Join(pairs, ", ")
}

func TestHeaderSpellings(t *testing.T) {
	for text, want := range map[string]string{
		``:                              ``,
		`a="1",b="2"`:                   `a="1", b="2"`,
		" a = \"1\" ,\t,b=2, c=,":       `a="1", b="2", c=""`,
		`Realm="a \"b\", 100%", a="1"`:  `a="1"`,
		`a="x+y%20z", b="&=,", c=YQ==`:  `a="x%2By%20z", b="%26%3D%2C", c="YQ%3D%3D"`,
		`a="1", a="2", realm="https:/"`: `a="1", a="2"`,
	} {
		params, err := parseHeader(text)
		require.NoError(t, err, text)
		require.Equal(t, want, spell(params), text)
	}
	for _, text := range []string{`a`, `="1"`, `a="1`, `a="1\"`, `a="1" b="2"`, `a=1"`, `a b="1"`, `a, b="1"`, `a="%"`, `%zz="1"`} {
		_, err := parseHeader(text)
		require.ErrorContains(t, err, "Malformed", text)
	}
}

func FuzzParseHeader(f *testing.F) {
	for _, seed := range []string{`realm="a \"b\", c", oauth_token=x,oauth_signature="%26y",`, `a="`, `a="%"`, `a="1" b="2"`, `a="\`, ``} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if params, err := parseHeader(text); err != nil {
			require.ErrorContains(t, err, "Malformed")
		} else if again, err := parseHeader(spell(params)); !strings.Contains(strings.ToLower(spell(params)), "realm") {
			require.NoError(t, err)
			require.Equal(t, params, again)
		}
		asValue := wire.Params{{Name: "a", Text: text}}
		params, err := parseHeader(`realm="r", ` + spell(asValue))
		require.NoError(t, err)
		require.Equal(t, asValue, params)
	})
}
