package wadl_test

import (
	"bytes"
	"os/exec"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/testenv"
	"github.com/gantry-ws/gantry/wadl"
)

func TestPythonClientUnderstandsWhatIsWritten(t *testing.T) {
	python := testenv.NeedPython(t, "wadllib", "lazr.restfulclient")
	v := library()
	slices.Reverse(v.Entry("book").Operations) // the destructor is declared last
	command := exec.CommandContext(t.Context(), python, "testdata/python_client.py", rootURL)
	command.Stdin, command.Stderr = bytes.NewReader(written(t, v)), t.Output()
	seen, err := command.Output()
	require.NoError(t, err)
	const book = `"<book at http://example.test/1.0/books/1>"`
	require.JSONEq(t, `{
		"root": [["books"], ["me"]],
		"operations": [["sequel", "lend"], ["ws_search", "find", "count", "scan", "restock"]],
		"links": ["owner", "author", "cover", "text"],
		"choices": ["New", "On \"loan\" & <away>"],
		"dates": ["2020-01-02T03:04:05+00:00", 1965],
		"shop_link": "x",
		"team": [3, 3, 7],
		"cover": "HostedFile",
		"results": [{"New": 1}, null, `+book+`, [`+book+`]],
		"refused": [true, true],
		"found": 7,
		"query": "status=New&statuses=%5B%22New%22%5D&text=%22a%22&ws.op=find",
		"made": `+book+`,
		"upload": ["multipart/form-data", true]
	}`, string(seen))
}

func TestWriteIsDeterministic(t *testing.T) {
	require.Equal(t, written(t, library()), written(t, library()))
}

func TestWriteReplacesWhatXMLForbids(t *testing.T) {
	v := library()
	v.Doc = "a\x00b\xffc"
	require.Equal(t, "a\uFFFDb\uFFFDc", read(t, written(t, v)).Doc)
}

func TestWriteRefusesAClashOfIDs(t *testing.T) {
	v := library()
	v.Collections[0].Name = "book"
	var out bytes.Buffer
	require.ErrorContains(t, wadl.Write(&out, v, rootURL), `would have the id "book"`)
	require.Zero(t, out.Len())
}
