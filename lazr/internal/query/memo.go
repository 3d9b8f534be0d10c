package query

import (
	"encoding/base64"
	"encoding/json"
	"hash/crc32"
	"reflect"
	"strconv"
	"strings"
)

// maxMemo keeps page links short enough for proxies. A longer position is left
// out, and the next page is found by its offset.
const maxMemo = 1500

// Memo encodes a cursor for the link to the page that starts at start.
func (s Select) Memo(start int, cursor Cursor) string {
	encoded, err := json.Marshal(append([]any{s.stamp(start)}, cursor...))
	if err != nil || len(encoded) > maxMemo {
		return ""
	}
	return base64.RawURLEncoding.EncodeToString(encoded)
}

// ParseMemo returns the cursor in a memo, or nil unless the memo was issued for
// this start and this order.
func (s Select) ParseMemo(start int, memo string) Cursor {
	keys := s.keys()
	encoded, err := base64.RawURLEncoding.DecodeString(memo)
	var parts []json.RawMessage
	if err != nil || json.Unmarshal(encoded, &parts) != nil || len(parts) != 1+len(keys) ||
		string(parts[0]) != strconv.Quote(s.stamp(start)) {
		return nil
	}
	cursor := make(Cursor, len(keys))
	for i, key := range keys {
		if string(parts[1+i]) == "null" && key.nullable() {
			continue
		}
		value := reflect.New(reflect.TypeFor[int64]())
		if key.Column != nil {
			value = reflect.New(key.Column.IndirectType)
		}
		if json.Unmarshal(parts[1+i], value.Interface()) != nil ||
			value.Elem().Kind() == reflect.String && strings.Contains(value.Elem().String(), "\x00") {
			return nil
		}
		cursor[i] = value.Elem().Interface()
	}
	return cursor
}

// stamp ties a memo to a start and an order.
func (s Select) stamp(start int) string {
	var b builder
	s.writeOrder(&b)
	return strconv.Itoa(start) + "." + strconv.FormatUint(uint64(crc32.ChecksumIEEE([]byte(b.text.String()))), 36)
}
