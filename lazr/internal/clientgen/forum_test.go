package clientgen_test

import (
	"bytes"
	"testing"

	"github.com/pb33f/libopenapi"
	validator "github.com/pb33f/libopenapi-validator"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/apidoc"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/describe"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/wadl"
)

func describeForum(t *testing.T) (*describe.Version, []byte) {
	api, err := kit.ForumApp().Declare().Describe()
	require.NoError(t, err)
	var document bytes.Buffer
	require.NoError(t, wadl.Write(&document, api.Version("1.0"), "http://localhost/1.0/"))
	return api.Version("1.0"), document.Bytes()
}

func TestClientOfAServiceWithNoMethods(t *testing.T) {
	server := lazrtest.Start(t, kit.ForumApp())
	_, document := describeForum(t)
	m := newModule(t, document)
	m.write("main.go", readFile(t, "testdata/forum_use.go"))
	output := m.run("run", ".", server.URL+"/1.0/", server.Token("ann", accounts.TokenOptions{}).Bearer)
	require.Equal(t, "0.1 On Shelf\n[news]\n1 1\n[{map[state:On Shelf] 2 map[price:0.3] map[] map[] map[]}]\n", output)
}

func TestLosingAPlainPostOrAnExpansionIsABreak(t *testing.T) {
	after, document := describeForum(t)
	before, err := wadl.Read(bytes.NewReader(document))
	require.NoError(t, err)
	require.Empty(t, wadl.Breaks(before, after))
	for _, collection := range after.Collections {
		collection.CreatedBy = ""
	}
	for _, field := range after.Entry("post").Fields {
		field.CreatedBy, field.Expandable = "", false
	}
	require.Subset(t, wadl.Breaks(before, after), []wadl.Break{
		{Where: "boards", What: "no longer takes a plain POST for newBoard()"},
		{Where: "post.labels", What: "no longer takes a plain POST for newLabel()"},
		{Where: "post.labels", What: "can no longer be expanded"},
	})
}

func TestOpenAPIHasWhatNeedsNoMethod(t *testing.T) {
	version, _ := describeForum(t)
	text, err := apidoc.OpenAPI(version, "http://localhost")
	require.NoError(t, err)
	document, err := libopenapi.NewDocument(text)
	require.NoError(t, err)
	judge, errs := validator.NewValidator(document)
	require.Empty(t, errs)
	_, faults := judge.ValidateDocument()
	require.Empty(t, faults)
	for _, part := range []string{"posts-create", "board-create-posts", "post-delete", "post-op-addToLabels", "ws.filter.author.name", "ws.filter.labels.not", "ws.avg", "decimal"} {
		require.Contains(t, string(text), `"`+part+`"`)
	}
}
