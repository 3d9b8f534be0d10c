package codec

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

type chooser interface{ Choices() []describe.Choice }

func enumCodec(t reflect.Type) (*Codec, error) {
	if t.Kind() != reflect.String {
		return nil, fmt.Errorf("the enum %s must be a string type, whose values are its tokens", t)
	}
	choices := reflect.Zero(t).Interface().(chooser).Choices()
	if len(choices) == 0 {
		return nil, fmt.Errorf("the enum %s has no choices; return some from Choices", t)
	}
	tokenOf := map[string]string{} // by lower-case token or title
	titleOf := map[string]string{} // by token
	var titles []string
	for _, choice := range choices {
		if choice.Token == "" || choice.Title == "" {
			return nil, fmt.Errorf("give every choice of %s a token and a title", t)
		}
		token, title := strings.ToLower(choice.Token), strings.ToLower(choice.Title)
		if tokenOf[token] != "" || tokenOf[title] != "" {
			return nil, fmt.Errorf("the choice %s of %s is spelt like another; rename one", choice.Token, t)
		}
		tokenOf[token], tokenOf[title] = choice.Token, choice.Token
		titleOf[choice.Token] = choice.Title
		titles = append(titles, choice.Title)
	}
	invalid := func(text string) error {
		return reasonf(`Invalid value "%s". Acceptable values are: %s`, Excerpt(text), strings.Join(titles, ", "))
	}
	return &Codec{
		Type: &describe.Type{Kind: describe.Enum, Choices: choices},
		encode: func(buf []byte, v reflect.Value) []byte {
			if title, known := titleOf[v.String()]; known {
				return AppendString(buf, title)
			}
			return AppendString(buf, v.String()) // stored by a program with more choices
		},
		decode: func(value any, dst reflect.Value) error {
			text, ok := value.(string)
			if !ok {
				shown, _ := json.Marshal(value) // it came from JSON
				return invalid(string(shown))
			}
			token, known := tokenOf[strings.ToLower(text)]
			if !known {
				return invalid(text)
			}
			dst.SetString(token)
			return nil
		},
		check: func(v reflect.Value) error {
			if _, known := titleOf[v.String()]; !known {
				return invalid(v.String())
			}
			return nil
		},
	}, nil
}
