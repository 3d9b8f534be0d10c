package apidoc

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// Resource is an answer of the API that a browser has asked for.
type Resource struct {
	BaseURL string
	Version string
	Root    string // the URL that Path is under, with its final slash
	Path    string // escaped, with any query
	User    string // who asked; empty if nobody is signed in
	JSON    []byte
}

// resourcePage is the data of a resource's page.
type resourcePage struct {
	Resource
	Title, Heading, Type string
	Docs, AsJSON         string
	SignedIn             string // the same resource, as a browser's cookie sees it
	Body                 value
}

// value is JSON for a page: text with perhaps a link, or else keys or items.
type value struct {
	Key, Text, Link, Class string
	Keys, Items            []value
}

// Page renders a resource as a readable page whose links can be followed. Being made
// from the JSON, it shows nothing that the JSON hides. Serve it with [Policy].
func (s *Site) Page(r Resource) ([]byte, error) {
	decoder := json.NewDecoder(bytes.NewReader(r.JSON))
	decoder.UseNumber()
	body, err := readValue(decoder, "", r.Root)
	if err != nil {
		return nil, err
	}
	path, _, hasQuery := strings.Cut(r.Path, "?")
	p := resourcePage{
		Resource: r, Title: s.api.Title, Heading: "/" + path, Body: body, Docs: r.BaseURL + Path + r.Version + pageSuffix,
		AsJSON:   r.Root + r.Path + map[bool]string{false: "?", true: "&"}[hasQuery] + "ws.accept=application/json",
		SignedIn: r.BaseURL + "/api/" + r.Version + "/" + r.Path,
	}
	_, p.Type, _ = strings.Cut(body.Get("resource_type_link").Text, "#")
	p.Type = strings.TrimSuffix(strings.TrimSuffix(p.Type, "-page-resource"), "service-root")
	return s.render("resource.html", p)
}

// Get returns the value of a key.
func (v value) Get(key string) value {
	for _, inner := range v.Keys {
		if inner.Key == key {
			return inner
		}
	}
	return value{}
}

// readValue keeps the order of keys. Only a URL of the service itself becomes a link.
func readValue(decoder *json.Decoder, key, root string) (value, error) {
	token, err := decoder.Token()
	v := value{Key: key, Class: "literal"}
	switch token := token.(type) {
	case json.Delim:
		err = v.readMembers(decoder, token == '{', root)
	case string:
		v.Text, v.Class = token, "text"
		if token == describe.Redacted {
			v.Text, v.Class = "hidden from you", "literal"
		} else if rest, ours := strings.CutPrefix(token, root); ours && strings.HasSuffix(key, "_link") {
			v.Text, v.Link = "/"+rest, token
		}
	default:
		encoded, _ := json.Marshal(token) // it came from JSON
		v.Text = string(encoded)
	}
	return v, err
}

func (v *value) readMembers(decoder *json.Decoder, hasKeys bool, root string) error {
	for v.Text = "empty"; decoder.More(); {
		var key string
		if hasKeys {
			token, _ := decoder.Token() // reading the value reports any failure
			key, _ = token.(string)
		}
		member, err := readValue(decoder, key, root)
		if err != nil {
			return err
		}
		if hasKeys {
			v.Keys = append(v.Keys, member)
		} else {
			v.Items = append(v.Items, member)
		}
	}
	_, err := decoder.Token()
	return err
}
