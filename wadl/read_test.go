package wadl_test

import (
	"bytes"
	"io"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	d "github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/testenv"
	"github.com/gantry-ws/gantry/wadl"
)

func TestReadGivesBackWhatWasWritten(t *testing.T) {
	clean := string(written(t, library()))
	utf16 := func(text string) string {
		encoded, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
		require.NoError(t, err)
		return encoded
	}
	for name, document := range map[string]string{
		"as written":       clean,
		"byte order mark":  "\uFEFF" + clean,
		"CRLF":             strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16":           utf16(clean),
		"declared UTF-16":  utf16(strings.Replace(clean, "UTF-8", "UTF-16", 1)),
		"another prefix":   strings.NewReplacer("urn:gantry:", "urn:gantry:", "gantry:", "g:", "xmlns:gantry", "xmlns:g").Replace(clean),
		"whole references": strings.ReplaceAll(clean, `="#`, `="`+rootURL+"#"),
	} {
		t.Run(name, func(t *testing.T) { require.Equal(t, library(), read(t, []byte(document))) })
	}
}

func TestReadNamesWhatIsWrong(t *testing.T) {
	clean := string(written(t, library()))
	changed := func(before, after string) string {
		require.Contains(t, clean, before)
		return strings.Replace(clean, before, after, 1)
	}
	for want, document := range map[string]string{
		"it has no element":                         `{"resource_type_link": "#service-root"}`,
		"unexpected EOF":                            clean[:len(clean)/2],
		"the root element is {}html":                "<html/>",
		"not application in the namespace":          changed("research.sun.com/wadl/2006/10", "wadl.dev.java.net/2009/02"),
		"save the document as UTF-8":                changed("UTF-8", "KOI8-R"),
		"nested more than 100 deep":                 strings.Repeat("<a>", 101),
		"not a Launchpad-style service":             changed(`id="service-root-json"`, `id="other"`),
		`a second resource_type has the id "book"`:  changed(`id="team"`, `id="book"`),
		`a second param is named "title"`:           changed(`name="pages"`, `name="title"`),
		`a second method is named "find"`:           changed(`fixed="count"`, `fixed="find"`),
		`resource type "shelves", which is not def`: changed(`resource_type="#books"`, `resource_type="#shelves"`),
		`there is no entry type "robot"`:            changed(`of="person"`, `of="robot"`),
		"is itself a subtype":                       changed(`gantry:base="person"`, `gantry:base="team"`),
		`"colour" is not a kind of value`:           changed(`kind="boolean"`, `kind="colour"`),
		"does not say what type it holds":           changed(`kind="boolean"`, `kind="list"`),
		`must be a name followed by "_link"`:        changed(`kind="boolean"`, `kind="file"`),
		`maxLength must be a count, not "-1"`:       changed(`maxLength="200"`, `maxLength="-1"`),
		`minimum must be a number, not "NaN"`:       changed(`minimum="1"`, `minimum="NaN"`),
		`status must be a whole number`:             changed(`status="409"`, `status="no"`),
	} {
		t.Run(want, func(t *testing.T) {
			v, err := wadl.Read(strings.NewReader(document))
			require.ErrorContains(t, err, want)
			require.Nil(t, v)
		})
	}
}

func field(entry *d.Entry, name string) *d.Field {
	return entry.Fields[slices.IndexFunc(entry.Fields, func(f *d.Field) bool { return f.Name == name })]
}

func operation(operations []*d.Operation, name string) *d.Operation {
	return operations[slices.IndexFunc(operations, func(op *d.Operation) bool { return op.Name == name })]
}

func TestReadLaunchpad(t *testing.T) {
	v := read(t, launchpadWADL(t))
	require.Equal(t, "1.0", v.Name)
	require.Greater(t, len(v.Entries), 50)
	require.Contains(t, v.Aliases, &d.Alias{Member: named("me"), Of: "person"})

	bug := v.Entry("bug")
	require.Equal(t, &d.Type{Kind: d.Any, Nullable: true}, field(bug, "title").Type)
	require.True(t, field(bug, "title").Writable)
	require.False(t, field(bug, "id").Writable)
	require.Equal(t, d.DateTime, field(bug, "date_created").Type.Kind)
	require.Equal(t, &d.Type{Kind: d.Link, Of: "person", Nullable: true}, field(bug, "owner").Type)
	require.Equal(t, &d.Type{Kind: d.Batch, Of: "bug_task"}, field(bug, "bug_tasks").Type)
	require.Equal(t, d.File, field(v.Entry("person"), "logo").Type.Kind)
	require.Contains(t, field(v.Entry("bug_task"), "status").Type.Choices, d.Choice{Token: "In Progress", Title: "In Progress"})
	require.Equal(t, d.Destructor, operation(v.Entry("branch").Operations, "").Kind)

	attach := operation(bug.Operations, "addAttachment")
	require.Equal(t, d.Factory, attach.Kind)
	require.Equal(t, "bug_attachment", attach.Result.Of)
	require.True(t, slices.ContainsFunc(attach.Params, func(p *d.Param) bool { return p.Name == "data" && p.Type.Kind == d.File && p.Required }))

	people := v.Collections[slices.IndexFunc(v.Collections, func(c *d.Collection) bool { return c.Name == "people" })]
	findTeam := operation(people.Operations, "findTeam")
	require.Equal(t, &d.Type{Kind: d.Batch, Of: "person"}, findTeam.Result)
	require.Contains(t, findTeam.Doc, "address match <text>.\n\nThe results")

	require.Empty(t, wadl.Breaks(v, read(t, written(t, v))))
}

func FuzzRead(f *testing.F) {
	f.Add(written(f, library()))
	f.Add([]byte(`<application xmlns="http://research.sun.com/wadl/2006/10"><representation id="service-root-json"/>
		<resource_type id="a"><method name="POST"><request><param name="ws.op" fixed="b"/></request></method></resource_type>
		<representation id="a-full"><param name="c_link"><link resource_type="#a"/><option value="d"/></param></representation></application>`))
	f.Fuzz(func(t *testing.T, document []byte) {
		v, err := wadl.Read(bytes.NewReader(document))
		if err != nil {
			require.Nil(t, v)
			return
		}
		require.Empty(t, wadl.Breaks(v, v))
		if err := wadl.Write(io.Discard, v, rootURL); err != nil {
			require.ErrorContains(t, err, "would have the id")
		}
	})
}

// launchpadWADL returns the WADL of Launchpad itself, from the installed launchpadlib.
func launchpadWADL(t *testing.T) []byte {
	t.Helper()
	const script = `import pkgutil, sys; sys.stdout.buffer.write(pkgutil.get_data("launchpadlib", "testing/launchpad-wadl.xml"))`
	document, err := exec.CommandContext(t.Context(), testenv.NeedPython(t, "launchpadlib"), "-c", script).Output()
	require.NoError(t, err)
	return document
}
