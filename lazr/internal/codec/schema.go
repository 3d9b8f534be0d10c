package codec

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/invopop/jsonschema"
)

// schemaGiver is a type that describes its own JSON, as invopop/jsonschema has it.
type schemaGiver interface{ JSONSchema() *jsonschema.Schema }

// schemaCodec enforces the schema that a type gives, and the constraints of its field.
func schemaCodec(t reflect.Type, constraints string, in scope) (*Codec, error) {
	schema := reflect.New(t).Interface().(schemaGiver).JSONSchema()
	like, own, err := standIn(schema)
	if err != nil {
		return nil, fmt.Errorf("the JSONSchema of %s: %w", t, err)
	}
	constraints = strings.Trim(own+","+constraints, ",")
	switch {
	case IsDecimal(t) || marshalsOnlyText(t) || !encodesItself(t) && t.Kind() != reflect.Struct:
		return compileKind(t, constraints, in)
	case !implements[json.Marshaler](t) || !implements[json.Unmarshaler](t):
		return nil, fmt.Errorf("%s has a JSONSchema; give it MarshalJSON and UnmarshalJSON too, or describe its fields with jsonschema tags", t)
	}
	shape, err := compile(like, constraints, in)
	if err != nil {
		return nil, fmt.Errorf("the JSONSchema of %s: %w", t, err)
	}
	fits := func(value any) error {
		decoded, err := shape.Decode(value)
		if err != nil {
			return err
		}
		return shape.Check(decoded)
	}
	self := anyCodec(t)
	return &Codec{
		Type: shape.Type, encode: self.encode,
		decode: func(value any, dst reflect.Value) error {
			if err := fits(value); err != nil {
				return err
			}
			return self.decode(value, dst)
		},
		check: func(v reflect.Value) error {
			value, _ := ParseJSON(self.encode(nil, v)) // encoding/json has checked it
			return fits(value)
		},
	}, nil
}

// standIn returns a plain type, and the jsonschema tag, that say what a schema does.
func standIn(schema *jsonschema.Schema) (like reflect.Type, constraints string, err error) {
	var keywords map[string]json.RawMessage
	if encoded, _ := json.Marshal(schema); json.Unmarshal(encoded, &keywords) != nil || keywords == nil {
		return reflect.TypeFor[json.RawMessage](), "", nil //nolint:nilerr // the schema is true, or there is none
	}
	var tag []string
	for _, keyword := range slices.Sorted(maps.Keys(keywords)) {
		switch keyword {
		case "type", "items", "properties", "required", "additionalProperties", "title", "description", "examples":
		default: // the tag's reader refuses one that would not be enforced
			value := string(keywords[keyword])
			_ = json.Unmarshal(keywords[keyword], &value) // text loses its quotes
			tag = append(tag, keyword+"="+strings.ReplaceAll(value, ",", `\,`))
		}
	}
	like = map[string]reflect.Type{
		"string": reflect.TypeFor[string](), "integer": reflect.TypeFor[int64](), "number": reflect.TypeFor[float64](), "boolean": reflect.TypeFor[bool](),
	}[schema.Type]
	switch {
	case schema.Type == "array":
		var ofItems string
		if like, ofItems, err = standIn(schema.Items); err == nil {
			like, tag = reflect.SliceOf(like), append(tag, ofItems)
		}
	case schema.Type == "object" && schema.Properties != nil:
		like, err = structFor(schema)
	case like == nil:
		err = fmt.Errorf("the type %q is not enforced; use string, integer, number, boolean, array, or object with properties", schema.Type)
	}
	return like, strings.Trim(strings.Join(tag, ","), ","), err
}

func structFor(schema *jsonschema.Schema) (reflect.Type, error) {
	var fields []reflect.StructField
	for name, property := range schema.Properties.FromOldest() {
		like, constraints, err := standIn(property)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		if !slices.Contains(schema.Required, name) {
			name += ",omitempty"
		}
		tag := fmt.Sprintf("json:%q jsonschema:%q doc:%q", name, constraints, property.Description)
		fields = append(fields, reflect.StructField{Name: "F" + strconv.Itoa(len(fields)), Type: like, Tag: reflect.StructTag(tag)})
	}
	return reflect.StructOf(fields), nil
}
