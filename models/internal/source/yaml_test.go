package source_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/models/internal/source"
)

func TestYAML12AndJSON(t *testing.T) {
	for text, want := range map[string]string{
		"%YAML 1.2\n---\nv: [yes, true, 0755, 0o17, 1e3, 1_000, ~]": `["yes", true, 755, 15, 1000, "1_000", null]`,
		"# about\n%YAML 1.1\n%OTHER x\n---\nv: [yes, 0755]\n...\n":  `[true, 493]`,
		"%TAG !y! tag:yaml.org,2002:\n---\nv: !y!str 1":             `"1"`,
		`v: ["a\/b \\/ \ud83d\ude00", 'a\/b', a\/b\ud83d\ude00]`:    `["a/b \\/ 😀", "a\\/b", "a\\/b\\ud83d\\ude00"]`,
		"v: a\u2028b\u0085c":                                       `"a\u2028b\u0085c"`,
		"v: [http://example.test/?a=1, why?]":                      `["http://example.test/?a=1", "why?"]`,
		"v: [&my.db/é 1, *my.db/é, see *.txt &c.]":                 `[1, 1, "see *.txt &c."]`,
		"v: [!!set {a}, !!omap [a: 1], !!float 1e3]":               `[{"a": null}, [{"a": 1}], 1000]`,
		"v: |\n  %YAML 1.2\n  ...\n":                               `"%YAML 1.2\n...\n"`,
		"v:\t1\n\t\nw:\t# none\n":                                  `1`,
		"\t{\"v\"\n:\t[1E2, -0, \"\\/\\ud83d\\ude00\x7f\", null]}": `[100, 0, "/😀\u007f", null]`,
		`{"v": {"<<": {"a": "yes"}}}`:                              `{"<<": {"a": "yes"}}`,
	} {
		var report source.Report
		got := report.Document("f.yaml", []byte(text)).Get("v").JSON()
		require.NoError(t, report.Err(), text)
		require.JSONEq(t, want, string(got), text)
	}
	var report source.Report
	require.Len(t, report.Documents("f.yaml", []byte("a: 1\n...\nb: 2\n...\n%YAML 1.2\n---\nc: 3")), 3)
}

func TestARepeatedKeyIsNamed(t *testing.T) {
	for _, text := range []string{"a:\n  b: 1\n  b: 2", "{\"a\":\n{\"b\": 1,\n\"b\": 2}}"} {
		got, report := parse(text)
		require.JSONEq(t, `{"a": {"b": 2}}`, got)
		require.Equal(t, []string{"f.yaml:3: a.b: the key is given twice; the last counts"}, report.Warnings)
	}
}

func TestATemplateIsCalledOne(t *testing.T) {
	for _, text := range []string{"a:\n  {% for x in y %}", "a:\n  b: {{ c }}", "a:\n  b: {{ c }}-d", "a: 1\n{{- if .B }}\nb: 2", "a: 1\n<% if b %>\nb: 2"} {
		_, report := parse(text)
		require.ErrorContains(t, report.Err(), "f.yaml:2: ", text)
		require.ErrorContains(t, report.Err(), "this is a template", text)
	}
	_, report := parse("a: '{{ b }}'\nc: @d")
	require.EqualError(t, report.Err(), "f.yaml:2: this is not valid YAML: found character that cannot start any token")
}

func TestWhatYAMLBecomesIsBounded(t *testing.T) {
	for i, c := range []struct{ text, want string }{
		{"a: [" + strings.Repeat("x,", 200_000) + "]", "limit of 150000 items"},
		{`{"a": [` + strings.Repeat("1,", 200_000) + "1]}", "limit of 150000 items"},
		{strings.Repeat("#\n\n", 200_000), "limit of 150000 items"},
		{"a: &a [" + strings.Repeat("x,", 1000) + "]\nb: [" + strings.Repeat("*a,", 100) + "]", "limit of 100000 values"},
		{"a: &a " + strings.Repeat("<", 1<<20) + "\nb: *a", "limit of 8 MiB"},
	} {
		_, report := parse(c.text)
		require.ErrorContains(t, report.Err(), c.want, i)
	}
	_, report := parse(fmt.Sprintf("? %s\n: 1\n? %[1]s\n: 2", strings.Repeat("k", 100_000)))
	require.Less(t, len(report.Warnings[0]), 1000)
}
