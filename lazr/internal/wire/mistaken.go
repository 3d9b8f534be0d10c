package wire

import (
	"bytes"
	"net/http"
)

// This file names the cause when a body is not what it is labelled as.

const labelItAsJSON = "curl -d labels any body as a form; add -H 'Content-Type: application/json'."

func requireJSON(mediaType string) error {
	const expected = "Expected a media type of application/json."
	switch mediaType {
	case JSON:
		return nil
	case Form:
		return refuse(http.StatusUnsupportedMediaType, "%s The body was sent as a form. %s", expected, labelItAsJSON)
	case MergePatch:
		return refuse(http.StatusUnsupportedMediaType, "%s A merge patch can only be sent by PATCH.", expected)
	case "application/json-patch+json":
		return refuse(http.StatusUnsupportedMediaType, "%s In place of a JSON Patch, send an object with the keys to change.", expected)
	}
	return refuse(http.StatusUnsupportedMediaType, expected)
}

// checkNotJSON refuses a form that is a JSON object, whose keys would be lost. Windows' shell
// leaves single quotes around it.
func checkNotJSON(form []byte) error {
	const space = " \t\r\n"
	members, isObject := bytes.CutPrefix(bytes.Trim(form, space+"'\uFEFF"), []byte("{"))
	if !isObject || string(bytes.Trim(members, space)) == "}" {
		return nil
	}
	return refuse(http.StatusBadRequest, "The body is JSON, but was sent as a form. %s", labelItAsJSON)
}

// checkNotWide tells UTF-16 and UTF-32 by a byte order mark, or by the zeros of a first
// character that is ASCII.
func checkNotWide(text []byte) error {
	start, encoding := string(text[:min(4, len(text))]), "UTF-16"
	switch {
	case len(start) < 2:
		return nil
	case len(start) == 4 && (start[:2] == "\x00\x00") != (start[2:] == "\x00\x00"):
		encoding = "UTF-32"
	case start[:2] != "\xff\xfe" && start[:2] != "\xfe\xff" && (start[0] == 0) == (start[1] == 0):
		return nil
	}
	return refuse(http.StatusBadRequest, "The text is in %s; send it as UTF-8.", encoding)
}
