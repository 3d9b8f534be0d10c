package snappy

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/gantry-ws/gantry/lazr"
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

// checkSize counts JSON's values before any is built, since YAML multiplies their number and depth.
func checkSize(config json.RawMessage, limits lazr.Limits) error {
	tokens, depth := json.NewDecoder(bytes.NewReader(config)), 0
	tokens.UseNumber()
	for count := 0; count <= limits.Items; count++ {
		token, err := tokens.Token()
		if err != nil {
			return nil //nolint:nilerr // the JSON is valid, so this is its end
		}
		switch token {
		case json.Delim('{'), json.Delim('['):
			depth++
		case json.Delim('}'), json.Delim(']'):
			depth, count = depth-1, count-1
		}
		if depth > limits.Depth {
			return badRequest("config: It is nested over the limit of %d deep.", limits.Depth)
		}
	}
	return badRequest("config: It is over the limit of %d keys and values.", limits.Items)
}

// asYAML writes a JSON object in block style, with its numbers as they were sent. Null gives nil.
func asYAML(config json.RawMessage, limits lazr.Limits) ([]byte, error) {
	if err := checkSize(config, limits); err != nil {
		return nil, err
	}
	var object map[string]any
	decoder := json.NewDecoder(bytes.NewReader(config))
	decoder.UseNumber()
	if decoder.Decode(&object) != nil {
		return nil, badRequest("config: Expected a JSON object.")
	} else if object == nil {
		return nil, nil
	}
	var text bytes.Buffer
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := errors.Join(encoder.Encode(withPlainNumbers(object)), encoder.Close())
	if text.Len() > maxBody {
		return nil, badRequest("config: As YAML it is over the limit of %d bytes.", maxBody)
	}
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
