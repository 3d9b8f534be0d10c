package clientgen_test

import (
	"bytes"
	"go/ast"
	"go/parser"
	"go/token"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	d "github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/clientgen"
	"github.com/gantry-ws/gantry/lazr/testenv"
	"github.com/gantry-ws/gantry/wadl"
)

func TestLaunchpadClientCompiles(t *testing.T) {
	const script = `import pkgutil, sys; sys.stdout.buffer.write(pkgutil.get_data("launchpadlib", "testing/launchpad-wadl.xml"))`
	document, err := exec.CommandContext(t.Context(), testenv.NeedPython(t, "launchpadlib"), "-c", script).Output()
	require.NoError(t, err)
	m := newModule(t, document)
	m.write("use/use.go", readFile(t, "testdata/launchpad_use.go"))
	m.run("vet", "./...")
	require.Contains(t, string(readFile(t, m.dir, "api/client.go")), "client.Entry `types:\"person team\"`")
}

const awkwardDoc = "*/ end\nfunc init() { panic(0) }\r//go:generate false\n\n+build ignore\n\ngo:build ignore\n\n//go:build x\n\n" +
	"line a.go:1\n\n- item\n\n1. item\n\n# Heading\n\n`` '' %s %!d \uFEFF \u202E \u2028 \u0085"

// awkwardVersion uses each awkward name for every part that has one.
func awkwardVersion() *d.Version {
	names := []string{
		"type", "func", "string", "client", "ctx", "s", "e", "args", "time", "context", "init", "_", "-", "9", "日本", "ß", "ǅ", "٣",
		"a_b", "aB", "AB", "a b", "a_b2", "service", "connect", "version", "entry", "batch", "link", "save", "delete", "refresh", "all",
		"url", "selfLink", "e_tag", "format", "scan", "seek", "is", "unwrap", "marshalJSON", "as_sub", "%s%d", "a`b", `a"b\`, "a,b", "a\nb", "\uFEFF", "+build x",
	}
	v := &d.Version{Name: `1"` + "\n", Title: awkwardDoc, Doc: awkwardDoc}
	text, enum, object := &d.Type{Kind: d.Text}, &d.Type{Kind: d.Enum}, &d.Type{Kind: d.Object}
	whole := &d.Entry{Member: d.Member{Name: "whole"}, Path: "/whole", VisibleTo: awkwardDoc}
	var params []*d.Param
	for _, name := range names {
		member := d.Member{Name: name, Doc: awkwardDoc}
		enum.Choices = append(enum.Choices, d.Choice{Token: name, Title: name, Doc: awkwardDoc})
		object.Properties = append(object.Properties, d.Property{Name: name, Doc: awkwardDoc, Type: text})
		params = append(params, &d.Param{Member: member, Type: &d.Type{Kind: d.DateTime}, Default: awkwardDoc})
		whole.Path += "/{" + name + "}"
		whole.Fields = append(whole.Fields, &d.Field{Member: member, Type: text, Writable: true})
		whole.Operations = append(whole.Operations, &d.Operation{Member: member, Kind: d.Write, Errors: []d.Failure{{Status: 409, Doc: awkwardDoc}}})
		v.Entries = append(v.Entries, &d.Entry{Member: member, Path: "/{" + name + "}/{}", Base: "whole"})
		v.Aliases = append(v.Aliases, &d.Alias{Member: member, Of: name})
		v.Collections = append(v.Collections, &d.Collection{Member: d.Member{Name: name + " "}, Of: name})
	}
	v.Entries = append(v.Entries, whole, &d.Entry{Member: d.Member{Name: "sub"}, Path: "/{Sub}", Base: "whole"})
	for _, name := range names {
		v.Collections[0].Operations = append(v.Collections[0].Operations, &d.Operation{Member: d.Member{Name: name}, Kind: d.Read, Result: text})
	}
	whole.Fields[0].Type, whole.Operations[0].Params, whole.Operations[0].Result = enum, params, object
	whole.Operations = append(whole.Operations, &d.Operation{Kind: d.Destructor})
	return v
}

func TestAwkwardTextStaysText(t *testing.T) {
	var document bytes.Buffer
	require.NoError(t, wadl.Write(&document, awkwardVersion(), "http://example.test/1.0/"))
	m := newModule(t, document.Bytes())
	m.run("vet", "./api") // which fails too if a constraint has excluded the file

	file, err := parser.ParseFile(token.NewFileSet(), "client.go", readFile(t, m.dir, "api/client.go"), parser.ParseComments)
	require.NoError(t, err)
	require.True(t, ast.IsGenerated(file))
	for _, declaration := range file.Decls {
		if function, ok := declaration.(*ast.FuncDecl); ok {
			require.True(t, function.Name.IsExported(), function.Name)
			require.NotNil(t, function.Doc, function.Name)
		}
	}
	for _, group := range file.Comments {
		for _, comment := range group.List {
			require.Regexp(t, `^//($|[ \t][^\p{C}]*$)`, comment.Text)
		}
	}
}

func TestClientOfAnEmptyServiceCompiles(t *testing.T) {
	var document bytes.Buffer
	require.NoError(t, wadl.Write(&document, &d.Version{Name: "1.0"}, "http://example.test/1.0/"))
	newModule(t, document.Bytes()).run("vet", "./api")
}

func TestGenerateRefusesABadPackageName(t *testing.T) {
	for _, name := range []string{"", "_", "main", "type", "my-api", "a\nb"} {
		_, err := clientgen.Generate(&d.Version{}, name)
		require.ErrorContains(t, err, "cannot be the name of a Go library package")
	}
}
