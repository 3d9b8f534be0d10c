package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"

	"github.com/gantry-ws/gantry/lazr/store"
)

// Both servers have the same notes. The member wrote one in ten, and one in three is shared.
const (
	authors = 10
	// sampleNotes is a table of them, given 1, their number and that of the authors.
	sampleNotes = numbers + `, sample AS (SELECT n, 'Note ' || n || ': buy milk, and call about the boiler before Friday' AS text,
		n % 3 = 0 AS shared, datetime(1700000000 + 60 * n, 'unixepoch') AS created, 1 + n % ?2 AS author FROM numbers) `
)

func isOwn(note int) bool    { return note%authors == 0 }
func isShared(note int) bool { return note%3 == 0 }

func authorName(author int) string {
	if author == 1 {
		return member
	}
	return fmt.Sprint("author", author)
}

// noteServer is a server of notes, with the paths and bodies that it takes.
type noteServer struct {
	*server
	page    string
	pathOf  func(note int) string
	creates writes
}

// starter writes and builds the service of "gantry new".
func (o options) starter(ctx context.Context) (binary string, err error) {
	folder := filepath.Join(o.scratch, "notes")
	if err := complete(exec.CommandContext(ctx, o.gantry, "new", folder, "--framework", clone())); err != nil {
		return "", err
	}
	return o.build(ctx, folder, "notes")
}

func (o options) starterIn(binary, folder string) *catalog {
	return &catalog{options: o, binary: binary, prefix: "NOTES", source: filepath.Join(folder, sqliteFile)}
}

func (c *catalog) fillStarter(ctx context.Context) error {
	for author := 1; author <= authors; author++ {
		if err := complete(c.command(ctx, "user", "add", authorName(author))); err != nil {
			return err
		}
	}
	db, err := store.Open(ctx, c.source)
	if err != nil {
		return err
	}
	return errors.Join(db.Write(ctx, func(ctx context.Context) error {
		_, err := db.Bun(ctx).ExecContext(ctx, sampleNotes+"INSERT INTO notes (id, text, shared, created, author_id) SELECT n, text, shared, created || '+00:00', author FROM sample", 1, c.rows, authors)
		return err
	}), db.Close())
}

func (c *catalog) serveStarter(ctx context.Context) (s noteServer, err error) {
	if err := c.signIn(ctx); err != nil {
		return s, err
	}
	s = noteServer{
		page: "/1.0/notes", pathOf: func(note int) string { return fmt.Sprint("/1.0/notes/", note) },
		creates: writes{http.MethodPost, `{"text": "%s"}`, []string{"/1.0/notes"}},
	}
	s.server, err = c.serve(ctx)
	return s, err
}
