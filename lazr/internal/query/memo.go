package query

import (
	"bytes"
	"database/sql/driver"
	"encoding/base64"
	"encoding/json"
	"hash/crc32"
	"reflect"
	"strconv"
	"unicode/utf8"
)

// maxMemo keeps page links short enough for proxies. A longer position is left
// out, and the next page is found by its offset.
const maxMemo = 1500

// Memo encodes a cursor for the link to the page that starts at start. It is a JSON list of
// a stamp and the keys, in which bytes are a list of their base64.
func (s Select) Memo(start int, cursor *Cursor) string {
	parts := []any{s.stamp(start, cursor.respelt)}
	for _, value := range cursor.values {
		switch key := value.(type) {
		case []byte:
			value = [][]byte{key}
		case sqlExpression:
			return ""
		case string:
			if !utf8.ValidString(key) {
				return ""
			}
		}
		parts = append(parts, value)
	}
	encoded, err := json.Marshal(parts)
	if err != nil || len(encoded) > maxMemo {
		return ""
	}
	return base64.RawURLEncoding.EncodeToString(encoded)
}

// ParseMemo returns the cursor in a memo, or nil unless the memo was issued for
// this start and this order.
func (s Select) ParseMemo(start int, memo string) *Cursor {
	keys := s.keys(false)
	encoded, err := base64.RawURLEncoding.DecodeString(memo)
	decoder := json.NewDecoder(bytes.NewReader(encoded))
	decoder.UseNumber()
	var parts []any
	if err != nil || decoder.Decode(&parts) != nil || len(parts) != 1+len(keys) {
		return nil
	}
	cursor := &Cursor{respelt: parts[0] != s.stamp(start, false)}
	if cursor.respelt && parts[0] != s.stamp(start, true) {
		return nil
	}
	for i, key := range keys {
		value, valid := key.fromMemo(parts[1+i])
		if !valid {
			return nil
		}
		cursor.values = append(cursor.values, value)
	}
	return cursor
}

// fromMemo returns a value, if the key's column could hold it.
func (key sortKey) fromMemo(part any) (value driver.Value, valid bool) {
	var err error
	switch part := part.(type) {
	case nil:
		return nil, key.nullable
	case json.Number:
		if value, err = part.Int64(); err != nil {
			value, err = part.Float64()
		}
	case []any:
		var content [1][]byte
		encoded, _ := json.Marshal(part) // it came from JSON
		err = json.Unmarshal(encoded, &content)
		value = content[0]
	case string, bool:
		value = part
	default:
		return nil, false
	}
	if _, isInteger := value.(int64); err != nil || key.Column == nil {
		return value, err == nil && isInteger
	}
	_, err = key.Column.fit(value)
	return value, err == nil && key.Column.decode(reflect.New(key.Column.IndirectType).Elem(), value) == nil
}

// stamp ties a memo to a start and an order.
func (s Select) stamp(start int, respelt bool) string {
	var b builder
	writeOrder(&b, s.keys(respelt))
	return strconv.Itoa(start) + "." + strconv.FormatUint(uint64(crc32.ChecksumIEEE([]byte(b.text.String()))), 36)
}
