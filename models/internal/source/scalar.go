package source

import (
	"math"
	"regexp"
	"strconv"
	"strings"
)

// mayBeNumber spares other text the patterns.
func mayBeNumber(text string) bool {
	return text != "" && len(text) <= 400 && strings.IndexByte("0123456789+-.", text[0]) >= 0
}

var (
	integerSyntax = regexp.MustCompile(`^[-+]?(0b[01_]+|0o?[0-7_]+|0|[1-9][0-9_]*|0x[0-9a-fA-F_]+)$`)
	floatSyntax   = regexp.MustCompile(`^[-+]?([0-9][0-9_]*\.[0-9_]*|\.[0-9][0-9_]*)([eE][-+]?[0-9]+)?$`)

	decimalSyntax12 = regexp.MustCompile(`^[-+]?[0-9]+$`)
	otherSyntax12   = regexp.MustCompile(`^(0o[0-7]+|0x[0-9a-fA-F]+|~|null|Null|NULL|true|True|TRUE|false|False|FALSE|)$`)
	floatSyntax12   = regexp.MustCompile(`^[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?$`)
)

// resolve reads a plain scalar as YAML 1.1 does, like Juju. What JSON cannot hold,
// such as .inf, stays text; so do y and n, as for the deployer.
func resolve(text string) any {
	switch text {
	case "", "~", "null", "Null", "NULL":
		return nil
	case "yes", "Yes", "YES", "on", "On", "ON", "true", "True", "TRUE":
		return true
	case "no", "No", "NO", "off", "Off", "OFF", "false", "False", "FALSE":
		return false
	}
	if !mayBeNumber(text) {
		return text
	}
	digits := strings.ReplaceAll(text, "_", "")
	if integerSyntax.MatchString(text) {
		if n, err := strconv.ParseInt(digits, 0, 64); err == nil {
			return n
		}
	}
	if floatSyntax.MatchString(text) {
		if n, err := strconv.ParseFloat(digits, 64); err == nil && !math.IsInf(n, 0) {
			return n
		}
	}
	return text
}

// resolve12 reads a plain scalar by YAML 1.2's core schema, which includes JSON's.
func resolve12(text string) any {
	switch {
	case otherSyntax12.MatchString(text):
		return resolve(text)
	case !mayBeNumber(text):
	case decimalSyntax12.MatchString(text):
		if n, err := strconv.ParseInt(text, 10, 64); err == nil {
			return n
		}
	case floatSyntax12.MatchString(text):
		if n, err := strconv.ParseFloat(text, 64); err == nil {
			return n
		}
	}
	return text
}

// AsBool returns a scalar as the boolean that it spells, quoted or not, for YAML or for Juju.
func (n *Node) AsBool() (typed *Node, ok bool) {
	switch strings.ToLower(strings.TrimSpace(n.text)) {
	case "true", "t", "yes", "y", "on", "1":
		return n.withValue(true), true
	case "false", "f", "no", "n", "off", "0":
		return n.withValue(false), true
	}
	return n, false
}

// AsInt returns a scalar as the whole number that it spells, quoted or not.
func (n *Node) AsInt() (typed *Node, ok bool) {
	if _, isInt := n.value.(int64); isInt {
		return n, true
	}
	if number, isInt := resolve(strings.TrimSpace(n.text)).(int64); isInt {
		return n.withValue(number), true
	}
	if number, isFloat := n.value.(float64); isFloat && number == math.Trunc(number) && math.Abs(number) < 1<<53 { // as some tools write JSON
		return n.withValue(int64(number)), true
	}
	return n, false
}

// AsNumber returns a scalar as the number that it spells, quoted or not.
func (n *Node) AsNumber() (typed *Node, ok bool) {
	for _, value := range []any{n.value, resolve12(strings.TrimSpace(n.text))} {
		switch value.(type) {
		case int64, float64:
			return n.withValue(value), true
		}
	}
	return n, false
}

func (n *Node) withValue(value any) *Node {
	typed := *n
	typed.value = value
	return &typed
}
