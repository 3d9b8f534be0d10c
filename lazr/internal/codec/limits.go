package codec

import (
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"github.com/invopop/jsonschema"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// parseLimits reads a jsonschema tag as invopop/jsonschema does for a field of
// the given type. That library passes over what it does not understand; here a
// keyword that would not be enforced is an error.
func parseLimits(like reflect.Type, constraints string) (describe.Limits, error) {
	for _, keyword := range splitKeywords(constraints) {
		if reflectLimits(like, keyword) == (describe.Limits{}) {
			return describe.Limits{}, fmt.Errorf("the jsonschema keyword %q is not enforced here; use %s", keyword, keywordsFor(like))
		}
	}
	return reflectLimits(like, constraints), nil
}

func keywordsFor(like reflect.Type) string {
	switch like.Kind() {
	case reflect.String:
		return "minLength=N, maxLength=N, pattern=REGEXP or format=NAME"
	case reflect.Slice:
		return "minItems=N, maxItems=N or uniqueItems=true"
	default:
		return "minimum=N, maximum=N, exclusiveMinimum=N or exclusiveMaximum=N"
	}
}

func reflectLimits(like reflect.Type, constraints string) describe.Limits {
	if constraints == "" {
		return describe.Limits{}
	}
	holder := reflect.StructOf([]reflect.StructField{
		{Name: "Value", Type: like, Tag: reflect.StructTag("jsonschema:" + strconv.Quote(constraints))},
	})
	schema, ok := (&jsonschema.Reflector{DoNotReference: true}).ReflectFromType(holder).Properties.Get("Value")
	if !ok {
		return describe.Limits{}
	}
	return describe.Limits{
		MinLength: schema.MinLength, MaxLength: schema.MaxLength, Pattern: schema.Pattern, Format: schema.Format,
		Minimum: bound(schema.Minimum), Maximum: bound(schema.Maximum),
		ExclusiveMinimum: bound(schema.ExclusiveMinimum), ExclusiveMaximum: bound(schema.ExclusiveMaximum),
		MinItems: schema.MinItems, MaxItems: schema.MaxItems,
		UniqueItems: schema.UniqueItems && !strings.Contains(constraints, "uniqueItems=false"),
	}
}

func bound(number json.Number) *float64 {
	n, err := number.Float64()
	if err != nil {
		return nil
	}
	return &n
}

// keyword runs to the next comma that has no backslash before it.
var keyword = regexp.MustCompile(`(?:\\,|[^,])+`)

func splitKeywords(constraints string) []string { return keyword.FindAllString(constraints, -1) }
