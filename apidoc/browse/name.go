package browse

import (
	"path"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// nameFields lists the fields that can name an entry, the best first.
func nameFields(of *describe.Entry) (fields []*describe.Field) {
	for _, name := range []string{"display_name", "title", "name", "subject", "label"} {
		if f := fieldNamed(of, name); f != nil && f.Type.Kind == describe.Text {
			fields = append(fields, f)
		}
	}
	return fields
}

// nameOf calls an entry by a field, or else by its type and the end of its path.
func (v *visit) nameOf(r record) string {
	typeName := typeNameIn(r.text("resource_type_link"))
	for _, f := range nameFields(v.Version.Entry(typeName)) {
		if name := r.text(f.Name); strings.TrimSpace(name) != "" && name != describe.Redacted {
			return shortened(name, 200)
		}
	}
	return strings.TrimSpace(heading(typeName) + " " + shortened(unescaped(path.Base(r.text("self_link"))), 40))
}

// nameAt reads the name of the entry at a path. It falls back on the path.
func (v *visit) nameAt(at, typeName string) string {
	r, err := get[record](v, at, query{"ws.fields": v.fieldsToAsk(nameFields(v.Version.Entry(typeName)))})
	if err != nil {
		return "/" + unescaped(at)
	}
	return v.nameOf(r)
}

// isEntry vets a path that came from a user, which might be a file's or an operation's.
func (v *visit) isEntry(at string) bool {
	if strings.ContainsAny(at, "?#") || strings.Contains(unescaped(at), "/+op/") {
		return false
	}
	may, err := v.rightsTo(at)
	return err == nil && may.SelfLink != ""
}
