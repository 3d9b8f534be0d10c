package codec_test

import (
	"database/sql"
	"encoding/json"
	"reflect"
	"testing"

	"github.com/google/uuid"
	"github.com/invopop/jsonschema"
	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
)

type slug string

func (slug) JSONSchema() *jsonschema.Schema {
	return &jsonschema.Schema{Type: "string", Pattern: "^[a-z]{1,3}$"}
}

// span is kept as its JSON.
type span struct{ json.RawMessage }

func (span) JSONSchema() *jsonschema.Schema {
	schema := &jsonschema.Schema{Type: "object", Properties: jsonschema.NewProperties(), Required: []string{"from"}}
	schema.Properties.Set("from", &jsonschema.Schema{Type: "integer", Minimum: "1"})
	schema.Properties.Set("until", &jsonschema.Schema{Type: "integer", Minimum: "1"})
	return schema
}

type even int

func (even) JSONSchema() *jsonschema.Schema {
	return &jsonschema.Schema{Type: "integer", MultipleOf: "2"}
}

type money struct{ decimal.Decimal }

func TestTypesAreReadAndCheckedAsTheyAreDescribed(t *testing.T) {
	for _, tried := range []struct {
		of         any
		sent, want string
	}{
		{slug(""), `"abc"`, `"abc"`}, {slug(""), `"abcd"`, "Must match the pattern ^[a-z]{1,3}$."},
		{span{}, `{"from":2}`, `{"from":2}`}, {span{}, `{"from":0}`, `Key "from": Must be at least 1.`}, {span{}, `{"to":1}`, `Key "to": No such key.`},
		{span{}, `{}`, `Key "from": Missing required value.`}, {[]*span{}, `[null]`, `[null]`},
		{uuid.Nil, `"6BA7B810-9DAD-11D1-80B4-00C04FD430C8"`, `"6ba7b810-9dad-11d1-80b4-00c04fd430c8"`}, {uuid.Nil, `"6ba7"`, "Must be a UUID."},
		{money{}, `0.10000000000000000001`, `"0.10000000000000000001"`}, {money{}, `"1e2"`, `"100"`}, {money{}, `"NaN"`, `Expected a decimal number, such as "12.50".`},
		{sql.NullInt32{}, `null`, `null`}, {sql.NullInt32{}, `3000000000`, "The number is out of range."}, {sql.Null[mood]{}, `"up"`, `"Cheerful"`},
	} {
		c, err := codec.For(reflect.TypeOf(tried.of), "")
		require.NoError(t, err)
		raw, _ := codec.ParseJSON([]byte(tried.sent))
		value, err := c.Decode(raw)
		if err == nil {
			err = c.Check(value)
		}
		if err != nil {
			assert.EqualError(t, err, tried.want)
		} else {
			assert.Equal(t, tried.want, string(c.Append(nil, value)))
		}
	}
}

func TestASchemaThatWouldNotBeEnforcedIsRefused(t *testing.T) {
	_, err := codec.For(reflect.TypeFor[even](), "")
	require.ErrorContains(t, err, `"multipleOf=2" is not enforced`)
}

func TestAServiceThatIsNotStrictKeepsItsDescription(t *testing.T) {
	for of, want := range map[reflect.Type]describe.Type{
		reflect.TypeFor[uuid.UUID](): {Kind: describe.Any}, reflect.TypeFor[decimal.NullDecimal](): {Kind: describe.Any, Nullable: true},
		reflect.TypeFor[slug](): {Kind: describe.Text}, reflect.TypeFor[even](): {Kind: describe.Integer},
	} {
		c, err := codec.Vaguely(of, "")
		require.NoError(t, err)
		assert.Equal(t, want, *c.Type, of)
	}
}
