package models

import (
	"context"
	"math"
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
func fold(text string) string {
	if utf8.RuneCountInString(text) == len(text) && utf8.ValidString(text) { // ASCII, which needs no tables
		return strings.ToLower(text)
	}
	return norm.NFC.String(cases.Fold().String(text))
}

// indexedPart joins texts, and cuts them where indexing more would hold up other writers.
func indexedPart(parts []string) string {
	const most = 256 << 10
	var text strings.Builder
	for i := 0; i < len(parts) && text.Len() < most; i++ {
		if i > 0 {
			text.WriteByte('\n')
		}
		text.WriteString(parts[i][:min(len(parts[i]), most-text.Len())])
	}
	return strings.ToValidUTF8(text.String(), "")
}

// index sets the text that finds a row.
func (t table) index(ctx context.Context, id int64, parts []string) error {
	texts, body := string(t)+"_texts", fold(indexedPart(parts))
	var same bool
	found, err := lazr.Lookup(ctx, lazr.Expr("SELECT body = ? FROM "+texts+" WHERE rowid = ?", body, id), &same)
	switch {
	case err != nil || same:
	case found:
		_, err = lazr.Lookup(ctx, lazr.Expr("UPDATE "+texts+" SET body = ? WHERE rowid = ?", body, id))
	default:
		_, err = lazr.Lookup(ctx, lazr.Expr("INSERT INTO "+texts+" (rowid, body) VALUES (?, ?)", id, body))
	}
	return err
}

var likeEscaper = strings.NewReplacer(`\`, `\\`, "%", `\%`, "_", `\_`)

func likeContaining(phrase string) string { return "%" + likeEscaper.Replace(phrase) + "%" }

// containing selects the ids of the rows whose text has a folded phrase. The phrase
// is never query syntax.
func (t table) containing(ctx context.Context, phrase string) lazr.SQL {
	selection, pattern := t.textQuery(ctx, phrase)
	return lazr.Expr(selection, pattern)
}

func (t table) textQuery(ctx context.Context, phrase string) (selection, pattern string) {
	selection = "SELECT rowid FROM " + string(t) + "_texts WHERE "
	switch {
	case lazr.DB(ctx).Dialect().Name() == dialect.PG:
		return selection + "body LIKE ?", likeContaining(phrase)
	case utf8.RuneCountInString(phrase) < 3: // too short for a trigram
		return selection + "instr(body, ?) > 0", phrase
	default:
		return selection + "body MATCH ?", `"` + strings.ReplaceAll(phrase, `"`, `""`) + `"`
	}
}

// maxWords bounds the work of one search.
const maxWords = 20

// indexedByWord is the condition that a word is in a row's text, is its owner's name,
// or is the value of one of some columns. It looks up all such rows.
func (t table) indexedByWord(ctx context.Context, word string, exact []string) lazr.SQL {
	// A union lets each part use its own index, where OR would not.
	union := "SELECT rowid FROM ? AS found UNION ALL SELECT id FROM " + string(t) + " WHERE owner_id IN (SELECT id FROM people WHERE name = ?)"
	args := []any{t.containing(ctx, word), word}
	for _, column := range exact {
		union, args = union+" UNION ALL SELECT id FROM "+string(t)+" WHERE "+column+" = ?", append(args, word)
	}
	return lazr.Expr("id IN ("+union+")", args...)
}

// testedForWord is the same condition, tried on each row that a query comes to.
func (t table) testedForWord(word string, exact []string) lazr.SQL {
	found := lazr.Expr("(SELECT body FROM "+string(t)+`_texts WHERE rowid = id) LIKE ? ESCAPE '\' OR owner_id IN (SELECT id FROM people WHERE name = ?)`, likeContaining(word), word)
	for _, column := range exact {
		found = lazr.Expr("? OR "+column+" = ?", found, word)
	}
	return found
}

// commonAmong picks the words for which testing rows fills a page of 20 sooner than
// looking up every match does: those with m matches in n rows, where m > 20n/m.
func (t table) commonAmong(ctx context.Context, words []string) (map[string]bool, error) {
	if len(words) == 0 {
		return nil, nil
	}
	var rows float64
	if err := lazr.DB(ctx).QueryRowContext(ctx, "SELECT coalesce(max(id), 0) FROM ?", bun.Ident(t)).Scan(&rows); err != nil {
		return nil, err
	}
	common := map[string]bool{}
	for _, word := range words {
		var many bool
		selection, pattern := t.textQuery(ctx, word)
		if err := lazr.DB(ctx).QueryRowContext(ctx, "SELECT count(*) > 0 FROM ("+selection+" LIMIT 1 OFFSET ?) AS beyond", pattern, int(math.Sqrt(20*rows))).Scan(&many); err != nil {
			return nil, err
		}
		if many {
			common[word] = true
		}
	}
	return common, nil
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

// withTerm is the condition that a charm or a package has any of some terms, if any are given.
func withTerm(holder string, kind termKind, terms []string) lazr.SQL {
	return among("id IN (SELECT "+holder+"_id FROM "+holder+"_terms WHERE kind = '"+string(kind)+"' AND term IN (?))", terms)
}
