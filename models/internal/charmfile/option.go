package charmfile

import (
	"encoding/json"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// Option is one of a charm's settings, with only the keys that its author wrote.
type Option struct {
	Type        string          `json:"type,omitempty" doc:"As written, usually string, int, float, boolean or secret."`
	Default     json.RawMessage `json:"default,omitempty" doc:"The value if none is set."`
	Description *string         `json:"description,omitempty" doc:"What it does."`
}

func readOptions(config *source.Node) map[string]Option {
	options := map[string]Option{}
	if config.Len() > 0 && !config.Get("options").Exists() {
		config.Get("options").Warn("the key is missing, so the charm has no settings")
	}
	for name, node := range config.Get("options").Entries() {
		options[name] = readOption(node)
	}
	return options
}

func readOption(node *source.Node) Option {
	option := Option{Type: node.Get("type").Text()}
	switch option.Type {
	case "", "string", "int", "float", "boolean", "secret":
	default:
		node.Get("type").Warn("Juju does not know the type %q", option.Type)
	}
	if description := node.Get("description"); !description.IsNull() {
		option.Description = new(description.Text())
	}
	value := typedDefault(option.Type, node.Get("default"))
	if value.Exists() {
		option.Default = value.JSON()
	}
	return option
}

// typedDefault gives a default its option's type, as Juju does with one that is quoted.
func typedDefault(optionType string, value *source.Node) *source.Node {
	fits := true
	switch {
	case value.IsNull():
	case optionType == "string" && value.IsScalar() && !value.IsText():
		value.Warn("a string's default should be in quotes; it was read as %q", value.Text())
		value = value.NewText(value.Text())
	case optionType == "int":
		value, fits = value.AsInt()
	case optionType == "float":
		value, fits = value.AsNumber()
	case optionType == "boolean":
		value, fits = value.AsBool()
	}
	if !fits {
		value.Warn("Juju will refuse it, since it is no %s; it is kept as written", optionType)
	}
	return value
}
