// Package apidoc turns an API's description into reference pages for a browser, an
// OpenAPI document and a JSON Schema. The pages load nothing from elsewhere, and can
// be read without JavaScript.
package apidoc

import (
	"bytes"
	"embed"
	"encoding/json"
	"fmt"
	"html/template"
	"io/fs"
	"mime"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// Path is where a service serves its docs, under its base URL.
const Path = "/+apidoc/"

//go:embed assets templates
var files embed.FS

// Site is the docs of one API.
type Site struct {
	api       *describe.API
	templates *template.Template
	served    *servedFiles
}

type servedFiles struct {
	sync.Mutex
	byName map[string]servedFile
}

// servedFile is a file as it was last served.
type servedFile struct {
	baseURL string
	content []byte
}

// New returns the docs of an API.
func New(api *describe.API) *Site {
	helpers := template.FuncMap{"paragraphs": paragraphs, "breakable": breakable}
	return &Site{api: api, templates: template.Must(template.New("").Funcs(helpers).ParseFS(files, "templates/*.html")), served: &servedFiles{byName: map[string]servedFile{}}}
}

// The endings of a version's files.
const (
	pageSuffix    = ".html"
	openAPISuffix = ".openapi.json"
	schemaSuffix  = ".schema.json"
)

// file returns one of the site's files, or [fs.ErrNotExist]. Only live pages can call
// the API.
func (s *Site) file(name, baseURL string, live bool) ([]byte, error) {
	if name == "index.html" {
		return s.page(s.api.Preferred(), baseURL, live)
	}
	for _, version := range s.api.Versions {
		switch name {
		case version.Name + pageSuffix:
			return s.page(version, baseURL, live)
		case version.Name + openAPISuffix:
			return OpenAPI(version, baseURL)
		case version.Name + schemaSuffix:
			return JSONSchema(version)
		}
	}
	if path.Base(name) != name || path.Ext(name) == "" {
		return nil, fs.ErrNotExist
	}
	return files.ReadFile("assets/" + name)
}

// liveFile makes one file at a time and keeps it, since making it takes ten times its size.
func (s *Site) liveFile(name, baseURL string) ([]byte, error) {
	s.served.Lock()
	defer s.served.Unlock()
	if last, kept := s.served.byName[name]; kept && last.baseURL == baseURL {
		return last.content, nil
	}
	content, err := s.file(name, baseURL, true)
	if err == nil {
		s.served.byName[name] = servedFile{baseURL, content}
	}
	return content, err
}

func (s *Site) render(name string, data any) ([]byte, error) {
	var page bytes.Buffer
	err := s.templates.ExecuteTemplate(&page, name, data)
	return page.Bytes(), err
}

func marshal(document any) ([]byte, error) {
	encoded, err := json.MarshalIndent(document, "", "  ")
	return append(encoded, '\n'), err
}

// Policy is the content security policy that the pages are made for.
const Policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; " +
	"form-action 'none'; frame-ancestors 'none'; base-uri 'none'"

// Serve answers a request for a path under [Path], for a service at a base URL. It
// writes nothing if it returns an error, which is [fs.ErrNotExist] for an unknown path.
func (s *Site) Serve(w http.ResponseWriter, r *http.Request, baseURL string) error {
	name, below := strings.CutPrefix(r.URL.Path, Path)
	if !below { // the pages' links are relative, so they need the slash
		http.Redirect(w, r, baseURL+Path, http.StatusFound)
		return nil
	}
	if name == "" {
		name = "index.html"
	}
	content, err := s.liveFile(name, baseURL)
	if err != nil {
		return err
	}
	header := w.Header()
	header.Set("Content-Type", mime.TypeByExtension(path.Ext(name)))
	header.Set("Content-Security-Policy", Policy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-cache")
	if path.Ext(name) == ".json" {
		header.Set("Access-Control-Allow-Origin", "*")
	}
	w.Write(content)
	return nil
}

// Export writes the docs into a folder, as static files about a service at a base URL.
func (s *Site) Export(dir, baseURL string) error {
	names := []string{"index.html", "docs.css", "docs.js"}
	for _, version := range s.api.Versions {
		names = append(names, version.Name+pageSuffix, version.Name+openAPISuffix, version.Name+schemaSuffix)
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for _, name := range names {
		content, err := s.file(name, baseURL, false)
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, name), content, 0o644)
		}
		if err != nil {
			return fmt.Errorf("writing %s: %w", name, err)
		}
	}
	return nil
}

func paragraphs(doc string) []string {
	if doc = strings.TrimSpace(doc); doc == "" {
		return nil
	}
	return strings.Split(doc, "\n\n")
}

// breakable splits a path where a line may break.
func breakable(path string) []string { return strings.SplitAfter(path, "/") }
