package store

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"regexp"
	"strings"
)

// bun writes a slice or a map as an array or an hstore on PostgreSQL, and as JSON on SQLite.

var (
	arrayToken  = regexp.MustCompile(`(?s)"(?:[^"\\]|\\.)*"|[{},]|[^"{},]+`)
	hstorePair  = regexp.MustCompile(`(?s)("(?:[^"\\]|\\.)*")=>("(?:[^"\\]|\\.)*"|NULL)`)
	escapedSign = regexp.MustCompile(`(?s)\\(.)`)
	escapeSigns = strings.NewReplacer(`\`, `\\`, `"`, `\"`)
)

func quoteElement(text string) string { return `"` + escapeSigns.Replace(text) + `"` }

// unquoteElement returns nil for NULL.
func unquoteElement(token string) *string {
	if token == "NULL" {
		return nil
	} else if token[0] == '"' {
		token = escapedSign.ReplaceAllString(token[1:len(token)-1], "$1")
	}
	return &token
}

func jsonText(value any) string {
	text, _ := json.Marshal(value) // it is given only what JSON can hold
	return string(text)
}

func jsonOfHstore(literal string) string {
	pairs := map[string]*string{}
	for _, pair := range hstorePair.FindAllStringSubmatch(literal, -1) {
		pairs[*unquoteElement(pair[1])] = unquoteElement(pair[2])
	}
	return jsonText(pairs)
}

func jsonOfArray(literal, element string) string {
	literal = literal[max(strings.Index(literal, "{"), 0):] // after any bounds
	return arrayToken.ReplaceAllStringFunc(literal, func(token string) string {
		if at := strings.Index("{},", token); at >= 0 {
			return "[],"[at : at+1]
		}
		if text := unquoteElement(token); text != nil {
			return jsonOfElement(*text, element)
		}
		return "null"
	})
}

func jsonOfElement(text, element string) string {
	switch element {
	case "bool":
		return jsonText(text == "t")
	case "json", "jsonb":
		return text
	case "int2", "int4", "int8", "float4", "float8", "numeric":
		if numberText.MatchString(text) {
			return text
		}
	case "bytea":
		if content, err := hex.DecodeString(strings.TrimPrefix(text, `\x`)); err == nil {
			return jsonText(content)
		}
	case "timestamp", "timestamptz", "date":
		if moment, ok := timeOf(text); ok {
			return jsonText(moment)
		}
	}
	return jsonText(text)
}

// literalOfJSON returns the literal of an array of some element type, or of an hstore. Text that is not such JSON is left as it is.
func literalOfJSON(text, element string) any {
	var items []json.RawMessage
	var pairs map[string]*string
	var parts []string
	switch {
	case text == "null":
		return nil
	case element == "hstore" && json.Unmarshal([]byte(text), &pairs) == nil:
		for key, value := range pairs {
			if value == nil {
				parts = append(parts, quoteElement(key)+"=>NULL")
			} else {
				parts = append(parts, quoteElement(key)+"=>"+quoteElement(*value))
			}
		}
		return strings.Join(parts, ",")
	case json.Unmarshal([]byte(text), &items) == nil:
		return arrayLiteral(items, element)
	}
	return text
}

func arrayLiteral(items []json.RawMessage, element string) string {
	var parts []string
	for _, item := range items {
		var inner []json.RawMessage
		switch text := string(item); {
		case text == "null":
			parts = append(parts, "NULL")
		case element == "json" || element == "jsonb":
			parts = append(parts, quoteElement(text))
		case json.Unmarshal(item, &inner) == nil:
			parts = append(parts, arrayLiteral(inner, element))
		default:
			_ = json.Unmarshal(item, &text) // a number or a boolean stays as it is spelled
			parts = append(parts, quoteElement(elementText(text, element)))
		}
	}
	return "{" + strings.Join(parts, ",") + "}"
}

func elementText(text, element string) string {
	switch element {
	case "bytea":
		if content, err := base64.StdEncoding.DecodeString(text); err == nil {
			return `\x` + hex.EncodeToString(content)
		}
	case "timestamp", "timestamptz", "date":
		if moment, ok := timeOf(text); ok {
			return timeText(moment)
		}
	}
	return text
}
