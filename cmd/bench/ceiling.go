package main

import (
	"encoding/json"
	"net/http"
	"os"
	"strconv"
)

const ceilingRole = "ceiling"

// newCeiling sends, from memory, the answers that a file has for each path.
func newCeiling(file string) (http.Handler, error) {
	content, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	var answers map[string][]byte
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, found := answers[r.RequestURI]
		if !found {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Content-Length", strconv.Itoa(len(body)))
		w.Write(body)
	}), json.Unmarshal(content, &answers)
}
