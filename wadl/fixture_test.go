package wadl_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	d "github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/wadl"
)

const rootURL = "http://example.test/1.0/"

func named(name string) d.Member { return d.Member{Name: name} }

func of(kind d.Kind) *d.Type { return &d.Type{Kind: kind} }

func statusType() *d.Type {
	return &d.Type{Kind: d.Enum, Choices: []d.Choice{{Token: "NEW", Title: "New", Doc: "Just in."}, {Token: "ON_LOAN", Title: `On "loan" & <away>`}}}
}

// library returns a description that sets every field of every type.
func library() *d.Version {
	personFields := func() []*d.Field {
		return []*d.Field{
			{Member: named("name"), Type: of(d.Text)},
			{Member: named("email"), Type: &d.Type{Kind: d.Text, Limits: d.Limits{Format: "email"}}, Writable: true, VisibleTo: "its owner", EditableBy: "administrators"},
			{Member: named("books"), Type: &d.Type{Kind: d.Batch, Of: "book"}},
		}
	}
	return &d.Version{
		Name: "1.0", Title: "A <library>", Doc: "  Two\n\nparagraphs,\twith ]]> & \r é.\n", TotalSizeLink: true, LargeTotalLink: true,
		Collections: []*d.Collection{{Member: d.Member{Name: "books", Doc: "All books."}, Of: "book", Operations: collectionOperations()}},
		Aliases:     []*d.Alias{{Member: d.Member{Name: "me", Doc: "The caller.", Since: "1.0"}, Path: "/people/+me", Of: "person"}},
		Entries: []*d.Entry{
			bookEntry(),
			{Member: named("person"), Path: "/~{name}", Fields: personFields()},
			{Member: named("team"), Path: "/~{name}", Base: "person", Fields: append(personFields(), &d.Field{Member: named("size"), Type: of(d.Integer)})},
		},
	}
}

func collectionOperations() []*d.Operation {
	return []*d.Operation{
		{Member: named("find"), Kind: d.Read, CacheFor: 60, Result: &d.Type{Kind: d.Batch, Of: "book"}, Params: []*d.Param{
			{Member: d.Member{Name: "text", Doc: "Words."}, Type: of(d.Text), Required: true},
			{Member: named("status"), Type: statusType(), Default: `"New"`},
			{Member: named("statuses"), Type: &d.Type{Kind: d.List, Elem: statusType()}},
			{Member: named("by"), Type: &d.Type{Kind: d.Link, Of: "person", Nullable: true}},
		}},
		{Member: named("count"), Kind: d.Read, Result: &d.Type{Kind: d.Map, Elem: of(d.Integer)}},
		{Member: named("scan"), Kind: d.Factory, Result: &d.Type{Kind: d.Link, Of: "book"}, Params: []*d.Param{
			{Member: named("image"), Type: of(d.File), Required: true},
		}},
		{Member: named("restock"), Kind: d.Write, Result: &d.Type{Kind: d.Batch, Of: "book"}},
	}
}

func bookEntry() *d.Entry {
	size := &d.Type{Kind: d.Object, Properties: []d.Property{
		{Name: "width", Doc: "In mm.", Type: &d.Type{Kind: d.Number, Limits: d.Limits{ExclusiveMinimum: new(0.0), ExclusiveMaximum: new(1e21)}}},
		{Name: "note", Type: of(d.Text), Optional: true},
	}}
	return &d.Entry{
		Member: d.Member{Name: "book", Doc: "A book.", Formerly: "volume"}, Path: "/books/{id}", WebLink: true, Searchable: true, VisibleTo: "members", EditableBy: "its owner",
		Fields: []*d.Field{
			{Member: named("title"), Writable: true, Searchable: true, Type: &d.Type{Kind: d.Text, Limits: d.Limits{MinLength: new(uint64(0)), MaxLength: new(uint64(200)), Pattern: `^[^<"]+$`}}},
			{Member: named("pages"), Writable: true, Type: &d.Type{Kind: d.Integer, Nullable: true, Limits: d.Limits{Minimum: new(1.0), Maximum: new(9999.5)}}},
			{Member: named("status"), Writable: true, Type: statusType()},
			{Member: named("tags"), Writable: true, Type: &d.Type{Kind: d.List, Elem: of(d.Text), Limits: d.Limits{MinItems: new(uint64(1)), MaxItems: new(uint64(5)), UniqueItems: true}}},
			{Member: named("size"), Writable: true, Type: size},
			{Member: named("added"), Sortable: true, Filterable: true, Type: of(d.DateTime)},
			{Member: named("published"), Type: of(d.Date)},
			{Member: named("is_lent"), Type: of(d.Boolean)},
			{Member: named("extra"), Type: of(d.Any)},
			{Member: named("shop_link"), Type: of(d.Text)},
			{Member: named("owner"), Writable: true, Type: &d.Type{Kind: d.Link, Of: "person"}},
			{Member: named("author"), Type: &d.Type{Kind: d.Link, Of: "person"}},
			{Member: named("cover"), Writable: true, Type: of(d.File)},
			{Member: named("text"), Type: of(d.File)},
		},
		Operations: []*d.Operation{
			{Member: d.Member{Doc: "Pulps it."}, Kind: d.Destructor, Allowed: "its owner"},
			{Member: named("lend"), Kind: d.Write, Allowed: "members", Scopes: []string{"books:lend", "all of it"}, Errors: []d.Failure{{Status: 409, Doc: "It is lent."}}},
			{Member: named("sequel"), Kind: d.Read, Result: &d.Type{Kind: d.Link, Of: "book", Nullable: true}},
		},
	}
}

func written(t testing.TB, v *d.Version) []byte {
	t.Helper()
	var document bytes.Buffer
	require.NoError(t, wadl.Write(&document, v, rootURL))
	return document.Bytes()
}

func read(t testing.TB, document []byte) *d.Version {
	t.Helper()
	v, err := wadl.Read(bytes.NewReader(document))
	require.NoError(t, err)
	return v
}
