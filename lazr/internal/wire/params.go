package wire

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/urlpattern"
)

// Param is a parameter of a query or form: text, or a file of a multipart form.
type Param struct {
	Name string
	Text string
	File *Spool
}

// Split parts a name such as sizes[a][] into the argument's name and the keys in brackets.
func (p Param) Split() (name, keys string) {
	if at := strings.IndexByte(p.Name, '['); at > 0 && strings.HasSuffix(p.Name, "]") {
		return p.Name[:at], p.Name[at:]
	}
	return p.Name, ""
}

// Params are parameters in the order sent. Those of the protocol are all named
// as ws_op is, however they were spelt.
type Params []Param

const maxParams = 10000

// ParseParams reads a query or a URL-encoded form.
func ParseParams(encoded string) (Params, error) {
	params, err := ParseAsSpelt(encoded)
	return params.withOneSpelling(), err
}

// ParseAsSpelt is ParseParams with no name changed. Unlike net/url it keeps the
// order, and takes a semicolon as text.
func ParseAsSpelt(encoded string) (Params, error) {
	var params Params
	for pair := range strings.SplitSeq(encoded, "&") {
		if pair == "" {
			continue
		}
		if len(params) == maxParams {
			return nil, errTooManyParams()
		}
		rawName, rawText, _ := strings.Cut(pair, "=")
		name, nameErr := url.QueryUnescape(rawName)
		text, textErr := url.QueryUnescape(rawText)
		if nameErr != nil || textErr != nil {
			return nil, refuse(http.StatusBadRequest, "%s: Malformed percent-encoding.", codec.Excerpt(rawName))
		}
		params = append(params, Param{Name: name, Text: text})
	}
	return params, nil
}

func errTooManyParams() error {
	return refuse(http.StatusBadRequest, "The request has over %d parameters.", maxParams)
}

// withOneSpelling renames ws.op to ws_op, and so on. The dotted one wins. The protocol's own
// lists lose the brackets of ws.fields[] and ws.fields[0].
func (p Params) withOneSpelling() Params {
	dotted := map[string]bool{}
	for i, param := range p {
		if strings.HasSuffix(param.Name, "]") && (strings.HasPrefix(param.Name, "ws.") || strings.HasPrefix(param.Name, "ws_")) {
			if name, keys := param.Split(); strings.Trim(keys, "[0123456789]") == "" {
				p[i].Name = name
			}
		}
		if name, ok := strings.CutPrefix(p[i].Name, "ws."); ok {
			dotted["ws_"+name] = true
		}
	}
	p = slices.DeleteFunc(p, func(param Param) bool { return dotted[param.Name] })
	for i, param := range p {
		if name, ok := strings.CutPrefix(param.Name, "ws."); ok {
			p[i].Name = "ws_" + name
		}
	}
	return p
}

// Named returns the parameters with a name.
func (p Params) Named(name string) Params {
	var named Params
	for _, param := range p {
		if param.Name == name {
			named = append(named, param)
		}
	}
	return named
}

// Get returns the text of the last parameter with a name, or "".
func (p Params) Get(name string) string {
	for _, param := range slices.Backward(p) {
		if param.Name == name {
			return param.Text
		}
	}
	return ""
}

// Without returns the parameters less the named ones, and less OAuth's, which
// are good for one request only.
func (p Params) Without(names ...string) Params {
	return slices.DeleteFunc(slices.Clone(p), func(param Param) bool {
		return slices.Contains(names, param.Name) || strings.HasPrefix(param.Name, "oauth_")
	})
}

// With returns the parameters and one more.
func (p Params) With(name, text string) Params {
	return append(slices.Clip(p), Param{Name: name, Text: text})
}

// Append appends the parameters as a query, with its question mark.
func (p Params) Append(buf []byte) []byte {
	separator := byte('?')
	for _, param := range p {
		buf = urlpattern.AppendEscaped(append(buf, separator), param.Name)
		buf = urlpattern.AppendEscaped(append(buf, '='), param.Text)
		separator = '&'
	}
	return buf
}

// Close removes the files.
func (p Params) Close() {
	for _, param := range p {
		if param.File != nil {
			param.File.Close()
		}
	}
}
