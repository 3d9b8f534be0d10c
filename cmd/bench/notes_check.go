package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// shownNote is what both servers' JSON says of a note.
type shownNote struct {
	id      string
	text    string
	shared  bool
	author  string
	created int64
}

func (n *shownNote) UnmarshalJSON(document []byte) error {
	var either struct {
		ID         json.RawMessage
		Text       string
		IsShared   bool      `json:"is_shared"`
		AuthorLink string    `json:"author_link"`
		Date       time.Time `json:"date_created"`
		// These are PocketBase's.
		Shared          bool
		Author, Created string
	}
	if err := json.Unmarshal(document, &either); err != nil {
		return err
	}
	author := strings.TrimPrefix(either.AuthorLink[strings.LastIndexByte(either.AuthorLink, '/')+1:], "~")
	*n = shownNote{strings.TrimLeft(strings.Trim(string(either.ID), `"`), "0"), either.Text, either.IsShared || either.Shared, author, either.Date.Unix()}
	if either.Author == "" {
		return nil
	}
	number, numberErr := strconv.Atoi(either.Author)
	created, timeErr := time.Parse(time.DateTime+"Z07:00", either.Created)
	n.author, n.created = authorName(number), created.Unix()
	return errors.Join(numberErr, timeErr)
}

// checkNotes fails unless both servers give the same notes, and hide and guard the same.
func (o options) checkNotes(ctx context.Context, ours, theirs noteServer) error {
	var shown [2][]shownNote
	for i, s := range []noteServer{ours, theirs} {
		var page struct{ Entries, Items []shownNote }
		if err := s.getJSON(ctx, s.page, &page); err != nil {
			return err
		}
		if shown[i] = slices.Concat(page.Entries, page.Items); len(shown[i]) != pageSize {
			return fmt.Errorf("%s has %d notes in a page", s.name, len(shown[i]))
		}
		for note := o.rows - 3*authors; note <= o.rows; note++ {
			edited, err := s.checkRules(ctx, note)
			if err != nil {
				return err
			}
			shown[i] = append(shown[i], edited)
		}
	}
	for i := range shown[0] {
		if shown[0][i] != shown[1][i] {
			return fmt.Errorf("%s has the note %+v where %s has %+v", ours.name, shown[0][i], theirs.name, shown[1][i])
		}
	}
	return nil
}

// checkRules tries to edit a note, and returns what can then be read of it.
func (s noteServer) checkRules(ctx context.Context, note int) (shown shownNote, err error) {
	edit, _, err := s.send(ctx, http.MethodPatch, s.pathOf(note), `{"text": "Checked"}`)
	if err != nil {
		return shown, err
	}
	read, answer, err := s.send(ctx, http.MethodGet, s.pathOf(note), "")
	switch {
	case err != nil:
		return shown, err
	case edit < http.StatusMultipleChoices != isOwn(note) || read == http.StatusOK != (isOwn(note) || isShared(note)):
		return shown, fmt.Errorf("%s answered a PATCH of %s with %d, and a GET with %d: %s", s.name, s.pathOf(note), edit, read, answer)
	case read == http.StatusOK:
		err = json.Unmarshal(answer, &shown)
	}
	return shown, err
}
