package source_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/gantry-ws/gantry/models/internal/source"
)

func parse(text string) (string, *source.Report) {
	var report source.Report
	return string(report.Document("f.yaml", []byte(text)).JSON()), &report
}

func TestEveryWayOfSavingReadsAlike(t *testing.T) {
	const clean = "name: café\ntext: |\n  “a”\n  b\n"
	for name, saved := range map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8 with a mark": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE with no mark": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
			text, err := saved.NewEncoder().String(strings.ReplaceAll(clean, "\n", lineEnd))
			require.NoError(t, err)
			got, report := parse(text)
			require.NoError(t, report.Err(), name)
			require.JSONEq(t, `{"name": "café", "text": "“a”\nb\n"}`, got, name)
			require.Equal(t, name == "Windows-1252", len(report.Warnings) > 0, name)
		}
	}
}

func TestValuesAreThoseOfYAML11(t *testing.T) {
	for text, want := range map[string]string{
		"yes": "true", "Off": "false", `"yes"`: `"yes"`, "0755": "493", "0x1F": "31", "1_000": "1000", "089": `"089"`, "1.50": "1.5", "1e3": `"1e3"`, "~": "null", "": "null",
		".inf": `".inf"`, "2020-01-02": `"2020-01-02"`, "!!str 1": `"1"`, "99999999999999999999": `"99999999999999999999"`,
		"{<<: [&x {a: 1, b: 1}, {b: 2, c: 2}], a: 3, d: *x}": `{"a": 3, "b": 1, "c": 2, "d": {"a": 1, "b": 1}}`, "{1: a, 1: b}": `{"1": "b"}`,
	} {
		got, report := parse("v: " + text)
		require.NoError(t, report.Err(), text)
		require.JSONEq(t, `{"v": `+want+`}`, got, text)
	}
}

func TestBadYAMLIsRefusedByLine(t *testing.T) {
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 12; i++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 9))
	}
	for text, want := range map[string]string{
		"a: 1\nb:\n\tc: 2":               "f.yaml:3: this is not valid YAML: found character that cannot start any token (indent with spaces, not tabs)",
		"a:\n\u00a0\u00a0b: 1":           "f.yaml:2: the line is indented with no-break spaces",
		"a: 1\nb: \x01":                  "f.yaml:2: this is not YAML: it has the control character",
		"a:\n  b: \"\\0\"":               "f.yaml:2: a.b: text cannot hold a NUL character",
		"a: !!python/object:os.system x": "f.yaml:1: a: the YAML tag !!python/object:os.system is not supported",
		"```yaml\na: 1\n```":             "f.yaml:1: this is Markdown's code fence",
		"a:\u00a01\nb: 2":                "f.yaml:1: a no-break space follows the colon",
		"- a":                            "f.yaml:1: expected a map, found a list",
		"a: &a [*a]":                     "nested over 100 deep",
		bomb:                             "with its aliases written out it is over the limit",
	} {
		_, report := parse(text)
		require.ErrorContains(t, report.Err(), want)
	}
}

func TestAStrayByteSpoilsNothingElse(t *testing.T) {
	for saved, want := range map[string]string{"Zo\xeb Müller-Façade": "Zoë Müller-Façade", "\x93CAF\xc9\x94 d\xe9j\xe0": "“CAFÉ” déjà"} {
		got, report := parse("name: " + saved)
		require.JSONEq(t, `{"name": "`+want+`"}`, got)
		require.Len(t, report.Warnings, 1)
	}
}

func TestAGuessedEncodingIsNamed(t *testing.T) {
	for text, page := range map[string]*charmap.Charmap{"Сервер для Linux": charmap.Windows1251, "ação, Größe, à côté": charmap.Windows1252} {
		saved, err := page.NewEncoder().String("name: " + text)
		require.NoError(t, err)
		got, report := parse(saved)
		require.JSONEq(t, `{"name": "`+text+`"}`, got)
		require.Equal(t, []string{"f.yaml: it is not UTF-8, and was read as " + strings.ReplaceAll(page.String(), " ", "-")}, report.Warnings)
	}
	got, report := parse("a\x00\x00\x00:\x00\x00\x00")
	require.JSONEq(t, `{"a": null}`, got, "UTF-32 with no mark")
	require.Empty(t, report.Warnings)
}
