// Package catalogtest makes and uploads the files that tests of the catalog need.
package catalogtest

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/lazr/testenv"
)

// Object is a JSON object.
type Object = map[string]any

// Files are the contents of an archive, by path. One that starts with "-> " is a link.
type Files map[string]string

// Zip packs the files.
func (f Files) Zip() []byte {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for _, name := range slices.Sorted(maps.Keys(f)) {
		header := &zip.FileHeader{Name: name}
		content, isLink := strings.CutPrefix(f[name], "-> ")
		if isLink {
			header.SetMode(fs.ModeSymlink | 0o777)
		}
		w, _ := archive.CreateHeader(header) // a buffer cannot fail
		_, _ = w.Write([]byte(content))
	}
	_ = archive.Close()
	return packed.Bytes()
}

// Charm returns a charm's files, with more lines for its metadata.
func Charm(name string, metadata ...string) Files {
	return Files{"metadata.yaml": fmt.Sprintf("name: %s\nsummary: A charm\ndescription: It serves.\n%s\n", name, strings.Join(metadata, "\n"))}
}

// Package returns a Murano package's files, with more lines for its manifest.
func Package(fullName string, manifest ...string) Files {
	return Files{"manifest.yaml": fmt.Sprintf("Format: 1.3\nType: Application\nFullName: %s\n%s\n", fullName, strings.Join(manifest, "\n"))}
}

// PNG starts as a picture does.
const PNG = "\x89PNG\r\n\x1a\nmore"

// Upload calls a collection's upload or importBasket, with more arguments as "name=value".
func Upload(client *httpexpect.Expect, collection string, content []byte, arguments ...string) *httpexpect.Response {
	operation, file := "upload", "archive"
	if collection == "bundles" {
		operation, file = "importBasket", "content"
	}
	request := client.POST("/1.0/"+collection).WithMultipart().WithFormField("ws.op", operation).WithFileBytes(file, "upload", content)
	for _, argument := range arguments {
		name, value, _ := strings.Cut(argument, "=")
		request.WithFormField(name, value)
	}
	return request.Expect()
}

// Add uploads a charm or a package, and returns its path.
func Add(client *httpexpect.Expect, collection string, files Files, arguments ...string) string {
	_, path, _ := strings.Cut(Upload(client, collection, files.Zip(), arguments...).Status(http.StatusCreated).Header("Location").Raw(), "/1.0/")
	return "/1.0/" + path
}

// Call posts a form, exactly as it is spelt.
func Call(client *httpexpect.Expect, path, form string) *httpexpect.Response {
	return client.POST(path).WithHeader("Content-Type", "application/x-www-form-urlencoded").WithBytes([]byte(form)).Expect()
}

// Get sends a GET to a path that may have a query.
func Get(client *httpexpect.Expect, address string) *httpexpect.Request {
	path, query, _ := strings.Cut(address, "?")
	return client.GET(path).WithQueryString(query)
}

// Read fetches a JSON object.
func Read(client *httpexpect.Expect, address string) *httpexpect.Object {
	return Get(client, address).Expect().Status(http.StatusOK).JSON().Object()
}

// Column returns one key of each object in an array, with dots leading into objects.
func Column(array *httpexpect.Value, key string) *httpexpect.Array {
	return array.Array().Transform(func(_ int, value any) any {
		for part := range strings.SplitSeq(key, ".") {
			object, _ := value.(Object)
			value = object[part]
		}
		return value
	})
}

// Repository returns the path of a file of the repository.
func Repository(path string) string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..", path)
}

// Corpus returns a folder of real files that is kept beside the repository, and skips
// the test if it is not there.
func Corpus(t testing.TB, name string) string {
	t.Helper()
	path := Repository(filepath.Join("..", "shared", "corpus", name))
	if _, err := os.Stat(path); err != nil {
		testenv.Skip(t, "this test reads real files from %s, which is absent", path)
	}
	return path
}
