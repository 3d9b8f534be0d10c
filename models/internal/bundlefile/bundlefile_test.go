package bundlefile_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/models/internal/bundlefile"
	"github.com/gantry-ws/gantry/models/internal/sourcetest"
)

func read(text string) (*bundlefile.Basket, error) {
	return bundlefile.Read(strings.NewReader(text), int64(len(text)), "basket", 100)
}

// knowsWiki is a catalog whose only charm is wiki, with the option debug.
func knowsWiki(service bundlefile.Service, option string) (has, known bool) {
	return service.Charm.Name == "wiki" && option == "debug", service.Charm.Name == "wiki"
}

func TestEveryForm(t *testing.T) {
	for text, want := range map[string]string{
		// Inheritance is deep, a parent may come later, and an earlier one wins.
		`
child: {inherits: [b, _a], services: {wiki: {options: {x: 3}}, db: }, relations: [[db, wiki], [wiki, "db:admin"]]}
_a: {series: trusty, services: {wiki: {charm: a, options: {x: 1, y: 1, z: 1}}, db: {charm: db}}, relations: [[wiki, db]]}
b: {inherits: _a, series: xenial, services: {wiki: {charm: b, options: {y: 2}}}}`: `{
			"child": {"series": "xenial", "services": {"wiki": {"charm": "b", "options": {"x": 3, "y": 2, "z": 1}}, "db": {"charm": "db"}}, "relations": [["wiki", "db"], ["wiki", "db:admin"]]},
			"b": {"series": "xenial", "services": {"wiki": {"charm": "b", "options": {"x": 1, "y": 2, "z": 1}}, "db": {"charm": "db"}}, "relations": [["wiki", "db"]]}}`,
		// Older relations, and a service that is named after its charm.
		`a: {services: {x: {num_units: 1}, y: {charm: y}}, relations: {x: {consumes: [y], weight: 1}}}`:     `{"a": {"services": {"x": {"num_units": 1, "charm": "x"}, "y": {"charm": "y"}}, "relations": [["x", "y"]]}}`,
		`{"services": {"x": {"charm": "x"}, "z": {"charm": "./z"}}, "relations": [["x", ["z", "x:peer"]]]}`: `{"basket": {"services": {"x": {"charm": "x"}, "z": {"charm": "./z"}}, "relations": [["x", "z"], ["x", "x:peer"]]}}`,
		`services: {services: {a: {charm: a}}}`:                                                             `{"services": {"services": {"a": {"charm": "a"}}, "relations": []}}`,
		// Overrides stay only while some charm is unknown.
		`a: {overrides: {debug: on, other: 1}, services: {w: {charm: wiki}}}`:               `{"a": {"services": {"w": {"charm": "wiki", "options": {"debug": true}}}, "relations": []}}`,
		`a: {overrides: {o: 2}, services: {u: {charm: u}, v: {charm: v, options: {o: 1}}}}`: `{"a": {"overrides": {"o": 2}, "services": {"u": {"charm": "u"}, "v": {"charm": "v", "options": {"o": 2}}}, "relations": []}}`,
		// Anchors and overlays.
		`
name: flat
variables: {n: &n 3}
applications: {a: {charm: "ch:a", num_units: *n, to: [1], options: {x: 1, y: 1, f: "include-file://../secret"}}, b: {charm: b}}
relations: [[a, b]]
---
series: noble
applications: {a: {to: [2], options: {x: 2, y: }}, b: , c: {charm: c}}
relations: [[a, c]]`: `{"flat": {"name": "flat", "series": "noble", "relations": [["a", "c"]],
			"services": {"a": {"charm": "ch:a", "num_units": 3, "to": [2], "options": {"x": 2, "f": "include-file://../secret"}}, "c": {"charm": "c"}}}}`,
	} {
		basket, err := read(text)
		require.NoError(t, err, text)
		bundles := map[string]json.RawMessage{}
		for _, bundle := range basket.Bundles {
			bundles[bundle.Name] = bundle.Data(knowsWiki)
		}
		got, err := json.Marshal(bundles)
		require.NoError(t, err)
		require.JSONEq(t, want, string(got), text)
	}
}

func TestRefusalsNameLineAndKey(t *testing.T) {
	many := "_b: &b {services: {"
	for i := range 50 {
		many += "s" + strings.Repeat("x", i) + ": {charm: a}, "
	}
	many += "}}\n"
	for i := range 50 {
		many += "b" + strings.Repeat("x", i) + ": *b\n"
	}
	for text, want := range map[string]string{
		"":                                            "there is no bundle in it",
		"applications:\n  a: {num_units: 1}":          ":2: applications.a.charm: the service names no charm",
		"applications:\n  a:":                         ":2: applications.a: the application has no body",
		"b:\n  services:\n    a:":                     ":3: b.services.a: the service has no body",
		"applications: {a: {charm: No Such}}":         `applications.a.charm: "No Such" is neither`,
		"applications: {}\nservices: {}":              ":1: applications: a bundle cannot have both",
		"a: {inherits: b}\nb: {inherits: [a]}":        ":2: b.inherits.0: a inherits from itself",
		"a: {inherits: none}":                         `there is no bundle "none" to inherit from`,
		"name: wiki\nsummary: a charm":                ":1: name: expected a bundle with services",
		"services: {a: {charm: a}}\nrelations: [[a]]": ":2: relations.0: a relation has two ends",
		many: "at most 2000 services",
	} {
		_, err := read(text)
		require.ErrorContains(t, err, want, text)
	}
}

func TestBrokenBundlesAreSkippedByName(t *testing.T) {
	basket, err := read(`
core: {services: {app: {charm: app}}, relations: [[app, cache]]}
live: {inherits: core, services: {cache: {charm: redis}}}
old: {inherits: removed}
older: {inherits: old, services: {app: {charm: app}}}
note: just text
last: {services: {app: {charm: app}}}`)
	require.NoError(t, err)
	require.Len(t, basket.Bundles, 2)
	require.Equal(t, []string{"live", "last"}, []string{basket.Bundles[0].Name, basket.Bundles[1].Name})
	require.Equal(t, []string{
		`the bundle "core" was skipped: the bundle:2: core.relations.0.1: the bundle has no service "cache"`,
		`the bundle "old" was skipped: the bundle:4: old.inherits: there is no bundle "removed" to inherit from`,
		`the bundle "older" was skipped: the bundle:4: old.inherits: there is no bundle "removed" to inherit from`,
		`the bundle "note" was skipped: the bundle:6: note: expected a bundle with services; or, for one flat bundle, put applications at the top`,
	}, basket.Warnings)
}

func TestQuotedValuesTakeTheirTypes(t *testing.T) {
	basket, err := read(`applications: {a: {charm: a, num_units: "3", expose: "true", options: {x: "1"}}, b: {charm: b, scale: '1', revision: "7", trust: "no"}}`)
	require.NoError(t, err)
	require.JSONEq(t, `{"relations": [], "services": {"a": {"charm": "a", "num_units": 3, "expose": true, "options": {"x": "1"}},
		"b": {"charm": "b", "scale": 1, "revision": 7, "trust": false}}}`, string(basket.Bundles[0].Data(knowsWiki)))
}

func TestWhatABasketBecomesIsBounded(t *testing.T) {
	each := func(count int, format string) (text string) {
		for i := range count {
			text += fmt.Sprintf(format, i)
		}
		return text
	}
	const sound = "sound: {services: {a: {charm: a}}}\n"
	large := strings.Repeat("x", 200_000)
	for want, text := range map[string]string{
		"at most 250 bundles":                  sound + each(250, "b%d: {inherits: sound}\n"),
		"at most 100 overlays":                 "services: {a: {charm: a}}\n" + each(101, "---\nx: %d\n"),
		"the bundles are over the limit of 4":  sound + "_p: {description: " + large + "}\n" + each(30, "b%d: {inherits: [sound, _p]}\n"),
		"override, the bundles are over":       "overrides: {o: " + large + "}\nservices: {" + each(30, "s%d: {charm: a}, ") + "}",
		"inherit or overlay is over the limit": sound + "_p: {description: " + large + "}\n" + each(200, "_b%d: {inherits: _p}\n"),
		"in at most 1000 bytes":                "services: {a: {charm: a}}\nrelations: [[" + large + ", [a, a]]]",
	} {
		_, err := read(text)
		require.ErrorContains(t, err, want)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("a: {inherits: _b, overrides: {debug: 1}}\n_b: {services: {wiki: {to: 0}}, relations: [[wiki, [wiki]]]}")
	f.Add("applications: {a: {charm: a}}\nrelations: {a: {consumes: a}}\n---\napplications: {a: , b: {charm: b}}")
	f.Fuzz(func(t *testing.T, text string) {
		if basket, err := read(text); sourcetest.Explained(t, err) {
			for _, bundle := range basket.Bundles {
				require.True(t, bundlefile.IsName(bundle.Name) && json.Valid(bundle.Data(knowsWiki)))
			}
		}
	})
}
