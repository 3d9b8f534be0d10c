// Package clientgen turns the description of a service into the source of a
// typed Go client, which runs on package client.
//
// A description may come from anyone. Its text reaches the source in three ways
// only: as an identifier from goName, as a quoted literal, or through comment.
package clientgen

import (
	"bytes"
	"cmp"
	"fmt"
	"go/format"
	"go/token"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

const (
	header      = "// Code generated from a WADL by the client command. DO NOT EDIT."
	runtimePath = "github.com/gantry-ws/gantry/lazr/client"
)

// Generate returns the source of a package that is a client of v, which must
// hold every entry type that it names, as a result of wadl.Read does.
func Generate(v *describe.Version, packageName string) ([]byte, error) {
	if !token.IsIdentifier(packageName) || packageName == "_" || packageName == "main" {
		return nil, fmt.Errorf("%q cannot be the name of a Go library package", packageName)
	}
	g := &generator{version: v, names: newScope("Service", "Connect", "Version"), entries: map[string]string{}, declared: map[string]string{}}
	for _, entry := range v.Entries {
		g.entries[entry.Name] = g.names.claim(goName(entry.Name), "Entry")
	}
	collections := make([]string, len(v.Collections))
	for i, collection := range v.Collections {
		collections[i] = g.names.claim(goName(collection.Name), "Collection")
	}
	g.nameFieldTypes()
	g.service(collections)
	for i, collection := range v.Collections {
		g.collection(collections[i], collection)
	}
	for _, entry := range v.Entries {
		g.entry(entry)
	}
	return g.source(packageName)
}

type generator struct {
	version  *describe.Version
	names    scope             // the package's
	entries  map[string]string // each entry type's Go name
	declared map[string]string // the Go name of each enum and struct, by what it holds
	usesTime bool

	body  strings.Builder // the service, collections and entries
	types strings.Builder // the enums and structs that they use
}

func (g *generator) printf(format string, args ...any) { fmt.Fprintf(&g.body, format, args...) }

func (g *generator) source(packageName string) ([]byte, error) {
	v := g.version
	imports := `"context"`
	if g.usesTime {
		imports += "\n" + `"time"`
	}
	summary := fmt.Sprintf("Package %s is a client of version %s of %s.", packageName, v.Name, cmp.Or(v.Title, "a web service"))
	source := fmt.Appendf(nil, "%s\n\n%spackage %s\n\nimport (\n%s\n\n%q\n)\n\n%s%s",
		header, comment(summary, v.Doc), packageName, imports, runtimePath, g.body.String(), g.types.String())
	// gofmt can take a second pass to settle a doc comment.
	for range 5 {
		formatted, err := format.Source(source)
		if err != nil {
			return nil, fmt.Errorf("the generated source is not Go: %w", err)
		}
		if bytes.Equal(formatted, source) {
			break
		}
		source = formatted
	}
	return source, nil
}
