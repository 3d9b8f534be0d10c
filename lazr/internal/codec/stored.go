package codec

import (
	"encoding"
	"encoding/json"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// AppendStored appends what [Codec.Append] would for the value that some JSON holds, mostly
// by copying. It follows only what encoding/json writes for the type as it is today. For
// anything else it reports false, and the value must be decoded.
func (c *Codec) AppendStored(buf []byte, stored string) ([]byte, bool) {
	r := recoder{text: stored, buf: slices.Grow(buf, len(stored)+len(stored)/16)} // room for what follows too, which saves copying a large one
	if !utf8.ValidString(stored) || !r.value(c) || r.at != len(stored) {
		return buf, false
	}
	return append(r.buf, stored[r.copied:]...), true
}

// recoder reads stored JSON. What it has passed is sent as it is, unless it is replaced.
type recoder struct {
	text       string
	at, copied int
	buf        []byte
}

// storedForm is how a type's stored JSON is read.
type storedForm int

const (
	storedOpaque storedForm = iota // by encoding/json
	storedPointer
	storedText
	storedBoolean
	storedInteger
	storedRaw
	storedList
	storedMap
	storedObject
)

func storedFormOf(c *Codec) storedForm {
	decodesItself := func(t reflect.Type) bool {
		return implements[json.Unmarshaler](t) || implements[encoding.TextUnmarshaler](t)
	}
	switch t := c.GoType; {
	case t.Kind() == reflect.Pointer:
		return storedPointer
	case t == reflect.TypeFor[json.RawMessage]():
		return storedRaw
	case decodesItself(t), t.Kind() == reflect.Struct && c.inner != nil, t.Kind() == reflect.Map && decodesItself(t.Key()), t == reflect.TypeFor[json.Number]():
		return storedOpaque
	}
	return map[describe.Kind]storedForm{
		describe.Text: storedText, describe.Boolean: storedBoolean, describe.Integer: storedInteger,
		describe.List: storedList, describe.Map: storedMap, describe.Object: storedObject,
	}[c.Type.Kind]
}

func (r *recoder) value(c *Codec) bool {
	switch c.stored {
	case storedPointer:
		return r.skip("null") || r.value(c.inner)
	case storedText:
		return r.string()
	case storedBoolean:
		return r.skip("true") || r.skip("false")
	case storedInteger:
		return r.integer()
	case storedRaw:
		return r.scalar() || r.opaque(c)
	case storedList:
		return r.members("[", "]", func() bool { return r.value(c.inner) })
	case storedMap:
		return r.mapOf(c.inner)
	case storedObject:
		return r.object(c.properties)
	}
	return r.opaque(c)
}

func (r *recoder) skip(expected string) bool {
	end := r.at + len(expected)
	if end > len(r.text) || r.text[r.at:end] != expected {
		return false
	}
	r.at = end
	return true
}

// drop leaves out what has been read since a position. What replaces it is appended to buf.
func (r *recoder) drop(from int) { r.buf, r.copied = append(r.buf, r.text[r.copied:from]...), r.at }

func (r *recoder) opaque(c *Codec) bool {
	decoder, value := json.NewDecoder(strings.NewReader(r.text[r.at:])), reflect.New(c.GoType)
	if decoder.UseNumber(); decoder.Decode(value.Interface()) != nil {
		return false
	}
	from := r.at
	r.at += int(decoder.InputOffset())
	r.drop(from)
	r.buf = c.encode(r.buf, value.Elem())
	return true
}

// string respells the escapes that [AppendString] spells otherwise.
func (r *recoder) string() bool {
	if !r.skip(`"`) {
		return false
	}
	for {
		r.at += plainLength(r.text[r.at:])
		switch from := r.at; {
		case r.skip(`"`):
			return true
		case r.skip(`\n`), r.skip(`\"`), r.skip(`\\`):
		case r.skip(`\t`), r.skip(`\r`), r.skip(`\u`):
			c, _, rest, err := strconv.UnquoteChar(r.text[from:], '"') // which refuses a surrogate
			if err != nil {
				return false
			}
			r.at = len(r.text) - len(rest)
			r.drop(from)
			r.buf = appendEscaped(r.buf, string(c))
		default:
			return false
		}
	}
}

func (r *recoder) integer() bool {
	if r.skip("0") {
		return true
	}
	end := r.at
	if r.skip("-") {
		end, r.at = r.at, end
	}
	first := end
	for end < len(r.text) && '0' <= r.text[end] && r.text[end] <= '9' {
		end++
	}
	if end == first || r.text[first] == '0' {
		return false
	}
	r.at = end
	return true
}

// scalar passes the raw JSON that encoding/json would certainly leave as it is.
func (r *recoder) scalar() bool {
	from := r.at
	if r.skip(`"`) {
		r.at += plainLength(r.text[r.at:])
		if !strings.ContainsFunc(r.text[from:r.at], isEscapedForHTML) && r.skip(`"`) {
			return true
		}
	} else if r.skip("true") || r.skip("false") || r.skip("null") || r.integer() && !r.skip(".") && !r.skip("e") && !r.skip("E") {
		return true
	}
	r.at = from
	return false
}

func isEscapedForHTML(c rune) bool {
	return c == '<' || c == '>' || c == '&' || c == '\u2028' || c == '\u2029'
}

// members reads a list or a map, which is sent empty if it is nil.
func (r *recoder) members(opening, closing string, member func() bool) bool {
	if from := r.at; r.skip("null") {
		r.drop(from)
		r.buf = append(append(r.buf, opening...), closing...)
		return true
	}
	if !r.skip(opening) {
		return false
	}
	for first := true; !r.skip(closing); first = false {
		if !first && !r.skip(",") || !member() {
			return false
		}
	}
	return true
}

func (r *recoder) mapOf(item *Codec) bool {
	previous := ""
	return r.members("{", "}", func() bool {
		if !r.skip(`"`) {
			return false
		}
		key := r.text[r.at:][:plainLength(r.text[r.at:])]
		inOrder := key > previous
		previous, r.at = key, r.at+len(key)
		return inOrder && r.skip(`":`) && r.value(item)
	})
}

func (r *recoder) object(properties object) bool {
	if !r.skip("{") {
		return false
	}
	comma := 1 // which the first key lacks
	for i := range properties {
		p := &properties[i]
		if !r.skip(p.key[comma:]) {
			if !p.Optional {
				return false
			}
			continue
		}
		from := r.at
		if comma = 0; p.quoted || !r.value(p.codec) || p.Optional && p.mayBeOmitted(r.text[from:r.at]) {
			return false
		}
	}
	return r.skip("}")
}

// mayBeOmitted reports whether some JSON could hold a value that is left out as empty.
func (p *property) mayBeOmitted(value string) bool {
	switch p.codec.stored {
	case storedRaw:
		return false
	case storedPointer:
		return value == "null"
	case storedOpaque, storedObject:
		return true
	}
	return value == `""` || value == "0" || value == "false" || value == "null" || value == "[]" || value == "{}"
}
