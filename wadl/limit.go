package wadl

import "github.com/gantry-ws/gantry/lazr/describe"

// limit is one bound in a describe.Limits, under its JSON Schema name.
type limit[T uint64 | float64] struct {
	name  string
	value **T
	upper bool
}

func countLimits(l *describe.Limits) []limit[uint64] {
	return []limit[uint64]{
		{"minLength", &l.MinLength, false},
		{"maxLength", &l.MaxLength, true},
		{"minItems", &l.MinItems, false},
		{"maxItems", &l.MaxItems, true},
	}
}

func numberLimits(l *describe.Limits) []limit[float64] {
	return []limit[float64]{
		{"minimum", &l.Minimum, false},
		{"maximum", &l.Maximum, true},
		{"exclusiveMinimum", &l.ExclusiveMinimum, false},
		{"exclusiveMaximum", &l.ExclusiveMaximum, true},
	}
}
