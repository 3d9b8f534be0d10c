package models

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/gantry-ws/gantry/lazr"
)

// table names one whose rows are searched and downloaded. The tables of its text and
// its downloads are named after it.
type table string

const (
	charmTable   table = "charms"
	bundleTable  table = "bundles"
	packageTable table = "packages"
)

// fold removes letter case in Go, so that both databases compare the same bytes.
func fold(text string) string { return norm.NFC.String(cases.Fold().String(text)) }

// index sets the text that finds a row.
func (t table) index(ctx context.Context, id int64, parts []string) error {
	db, texts, body := lazr.DB(ctx), bun.Ident(t+"_texts"), fold(strings.Join(parts, "\n"))
	var current string
	switch err := db.QueryRowContext(ctx, "SELECT body FROM ? WHERE rowid = ?", texts, id).Scan(&current); {
	case errors.Is(err, sql.ErrNoRows):
		_, err = db.ExecContext(ctx, "INSERT INTO ? (rowid, body) VALUES (?, ?)", texts, id, body)
		return err
	case err != nil || current == body:
		return err
	}
	_, err := db.ExecContext(ctx, "UPDATE ? SET body = ? WHERE rowid = ?", texts, body, id)
	return err
}

var likeEscaper = strings.NewReplacer(`\`, `\\`, "%", `\%`, "_", `\_`)

// containing selects the ids of the rows whose text has a folded phrase. The phrase
// is never query syntax.
func (t table) containing(ctx context.Context, phrase string) lazr.SQL {
	selection := "SELECT rowid FROM " + string(t) + "_texts WHERE "
	switch {
	case lazr.DB(ctx).Dialect().Name() == dialect.PG:
		return lazr.Expr(selection+"body LIKE ?", "%"+likeEscaper.Replace(phrase)+"%")
	case utf8.RuneCountInString(phrase) < 3: // too short for a trigram
		return lazr.Expr(selection+"instr(body, ?) > 0", phrase)
	default:
		return lazr.Expr(selection+"body MATCH ?", `"`+strings.ReplaceAll(phrase, `"`, `""`)+`"`)
	}
}

// maxWords bounds the work of one search.
const maxWords = 20

// matching is the condition that each word of a text is in a row's text, is its
// owner's name, or is the value of one of some columns.
func (t table) matching(ctx context.Context, text string, exact ...string) (lazr.SQL, error) {
	words := strings.Fields(fold(text))
	if len(words) > maxWords {
		return lazr.SQL{}, lazr.Invalid("text", "Must have at most %d words.", maxWords)
	}
	var all lazr.SQL
	for _, word := range words {
		// A union lets each part use its own index, where OR would not.
		union := "SELECT rowid FROM ? AS found UNION ALL SELECT id FROM " + string(t) + " WHERE owner_id IN (SELECT id FROM people WHERE name = ?)"
		args := []any{all, t.containing(ctx, word), word}
		for _, column := range exact {
			union, args = union+" UNION ALL SELECT id FROM "+string(t)+" WHERE "+column+" = ?", append(args, word)
		}
		all = lazr.Expr("? AND id IN ("+union+")", args...)
	}
	return all, nil
}

// startsWith is a prefix test that can use an index.
func startsWith(column, prefix string) lazr.SQL {
	return lazr.Expr(column+" >= ? AND "+column+" < ?", prefix, prefix+string(utf8.MaxRune))
}

// among is a condition that takes a list of values, or true if none is given.
func among(condition string, values []string) lazr.SQL {
	if len(values) == 0 {
		return lazr.SQL{}
	}
	return lazr.Expr(condition, values)
}
