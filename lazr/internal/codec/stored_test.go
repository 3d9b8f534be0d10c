package codec_test

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
)

type mood string

func (mood) Choices() []describe.Choice { return []describe.Choice{{Token: "UP", Title: "Cheerful"}} }

type setting struct {
	Type    string          `json:"type,omitempty"`
	Default json.RawMessage `json:"default,omitempty"`
	Doc     *string         `json:"doc,omitempty"`
	Limit   int64           `json:"limit"`
	On      bool            `json:"on,omitempty"`
	Tags    []string        `json:"tags"`
	Mood    mood            `json:"mood"`
	When    *time.Time      `json:"when"`
	Ratio   float64         `json:"ratio"`
}

type settings = map[string]setting

// viaDecoding is what AppendStored must give, if it gives anything.
func viaDecoding(c *codec.Codec, stored []byte) (string, error) {
	var value settings
	err := json.NewDecoder(bytes.NewReader(stored)).Decode(&value)
	return string(c.Append(nil, reflect.ValueOf(value))), err
}

func settingsCodec(t testing.TB) *codec.Codec {
	c, err := codec.For(reflect.TypeFor[settings](), "")
	require.NoError(t, err)
	return c
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func TestWhatIsStoredTodayIsSentWithoutDecoding(t *testing.T) {
	c, random := settingsCodec(t), rand.New(rand.NewPCG(1, 2))
	text := func() (text string) {
		for range random.IntN(6) {
			text += pick(random, "plain words ", `"`, `\`, "\n", "\t", "\r", "<&>", "é", "\u2028", "😀", "\x01", "\x7f", `\u0041`, "/", "!", "#", "]")
		}
		return text
	}
	for range 2000 {
		var value settings
		for range random.IntN(4) {
			quoted, _ := json.Marshal(text())
			if value == nil {
				value = settings{}
			}
			value[pick(random, "a", "b", "a-b", "é")] = setting{
				text(), pick(random, nil, quoted, []byte("null"), []byte("-1.5e3"), []byte("0"), []byte("12"), []byte(`{"b":[1],"a":"<"}`)),
				pick(random, nil, new(text())), pick[int64](random, 0, -7, 1<<62), random.IntN(2) == 0, pick(random, nil, []string{}, []string{text(), text()}),
				pick[mood](random, "UP", "OTHER"), pick(random, nil, new(time.Unix(1e9, 5000))), pick(random, 0, 0.25, 1e30),
			}
		}
		stored, err := json.Marshal(value)
		require.NoError(t, err)
		want, err := viaDecoding(c, stored)
		require.NoError(t, err)
		got, copied := c.AppendStored([]byte("before "), string(stored))
		require.True(t, copied, "%s", stored)
		require.Equal(t, "before "+want, string(got))
	}
}

func FuzzAppendStored(f *testing.F) {
	const rest = `"tags":null,"mood":"UP","when":null,"ratio":1}}`
	for _, seed := range []string{
		``, `null`, `{ }`, `{"a":{}}`, `{"a":{"limit":1,` + rest, `{"a":{"limit":-0,` + rest, `{"a":{"limit":01,` + rest, `{"a":{"withdrawn":1,"limit":1,` + rest,
		`{"a":{"type":"","limit":1,` + rest, `{"a":{"doc":null,"limit":1,` + rest, `{"a":{"type":"\ud83d\ude00\/","limit":1,` + rest, `{"a":{"default":"<","limit":1,` + rest,
		`{"b":{"limit":1,` + rest[:len(rest)-1] + `,"a":{"limit":1,` + rest, "{\"a\":{\"type\":\"\xff\",\"limit\":1," + rest,
	} {
		f.Add([]byte(seed))
	}
	c := settingsCodec(f)
	f.Fuzz(func(t *testing.T, stored []byte) {
		got, copied := c.AppendStored(nil, string(stored))
		if !copied {
			require.Empty(t, got)
			return
		}
		require.True(t, json.Valid(got), "%s", got)
		if want, err := viaDecoding(c, stored); err == nil { // a number can be too large for its field
			require.Equal(t, want, string(got))
		}
	})
}
