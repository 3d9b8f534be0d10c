package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"reflect"
	"regexp"
	"strings"

	"github.com/dghubble/oauth1"
)

const firstPage = "/1.0/charms"

// keys are the paths of every charm and of every full page, as next links give them.
type keys struct{ entries, pages []string }

func pathOf(link string) string { return strings.TrimPrefix(link, "http://"+publicHost) }

// walk follows next links from the first page to the last.
func (s *server) walk(ctx context.Context) (keys, error) {
	const trimmed = "ws_fields=self_link&"
	var found keys
	for path := firstPage + "?" + trimmed; path != ""; {
		var page struct {
			Next    string `json:"next_collection_link"`
			Entries []struct {
				Link string `json:"self_link"`
			}
		}
		if err := s.getJSON(ctx, path, &page); err != nil {
			return found, err
		}
		for _, entry := range page.Entries {
			found.entries = append(found.entries, pathOf(entry.Link))
		}
		if len(page.Entries) == pageSize {
			found.pages = append(found.pages, strings.TrimSuffix(strings.Replace(path, trimmed, "", 1), "?"))
		}
		path = pathOf(page.Next)
	}
	return found, nil
}

// sample picks at most some paths, in a run, so that each original charm is as common as in the whole.
func sample(paths []string, most int) []string { return paths[:min(most, len(paths))] }

// requireSameJSON compares two servers' answers. Each hashes its ETags in its own way.
func requireSameJSON(ctx context.Context, a, b *server, method, path, body string) error {
	var documents [2]any
	var statuses [2]int
	for i, s := range []*server{a, b} {
		status, answer, err := s.send(ctx, method, path, body)
		if err != nil {
			return err
		}
		if err := json.Unmarshal(etags.ReplaceAll(answer, nil), &documents[i]); err != nil {
			return fmt.Errorf("%s answered %s %s with %d: %s", s.name, method, path, status, answer)
		}
		statuses[i] = status
	}
	if statuses[0] != statuses[1] || !reflect.DeepEqual(documents[0], documents[1]) {
		return fmt.Errorf("%s and %s answer %s %s differently", a.name, b.name, method, path)
	}
	return nil
}

var etags = regexp.MustCompile(`[0-9a-f]{16}-[0-9a-f]{16}`)

// headerKeeper is a transport that sends nothing.
type headerKeeper struct{ authorization string }

func (k *headerKeeper) RoundTrip(r *http.Request) (*http.Response, error) {
	k.authorization = r.Header.Get("Authorization")
	return &http.Response{StatusCode: http.StatusOK, Body: http.NoBody}, nil
}

// signed gives each path an HMAC-SHA1 signature with a new nonce.
func (c *catalog) signed(ctx context.Context, paths []string) []string {
	keeper := new(headerKeeper)
	signer := oauth1.NewConfig(c.credentials.ConsumerKey, "").Client(
		context.WithValue(ctx, oauth1.HTTPClient, &http.Client{Transport: keeper}), oauth1.NewToken(c.credentials.Token, c.credentials.TokenSecret))
	var lines []string
	for _, path := range paths {
		if response, err := signer.Get("http://" + publicHost + path); err == nil {
			response.Body.Close()
			lines = append(lines, path+" "+keeper.authorization)
		}
	}
	return lines
}
