package snappy

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"slices"

	"go.yaml.in/yaml/v3"
)

func (x exchange) showConfig() error {
	config, err := x.device.Config(x.r.Context(), x.id())
	if err != nil {
		return err
	}
	return x.send(config)
}

func (x exchange) configure() error {
	input, err := x.body()
	if err != nil {
		return err
	}
	config, err := x.device.Configure(x.id(), input)
	if err != nil {
		return err
	}
	return x.send(config)
}

// configureMany runs no hook unless every snap can be configured.
func (x exchange) configureMany() (err error) {
	var configs map[string]string
	if err := x.decode(&configs); err != nil {
		return err
	}
	ids := slices.Sorted(maps.Keys(configs))
	for _, id := range ids {
		if err := x.device.CheckConfigurable(id); err != nil {
			return badRequest("%v Nothing was changed.", err)
		}
	}
	results := map[string]string{}
	for _, id := range ids {
		if results[id], err = x.device.Configure(id, []byte(configs[id])); err != nil {
			return err
		}
	}
	return x.send(results)
}

// asYAML writes decoded JSON in block style, with its numbers as they were sent.
func asYAML(object map[string]any) ([]byte, error) {
	var text bytes.Buffer
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := errors.Join(encoder.Encode(withPlainNumbers(object)), encoder.Close())
	return text.Bytes(), err
}

func withPlainNumbers(value any) any {
	switch value := value.(type) {
	case json.Number:
		return &yaml.Node{Kind: yaml.ScalarNode, Value: value.String()}
	case map[string]any:
		for key, item := range value {
			value[key] = withPlainNumbers(item)
		}
	case []any:
		for i, item := range value {
			value[i] = withPlainNumbers(item)
		}
	}
	return value
}
