package query

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// Search keeps the rows that have any of some phrases in some of their texts.
type Search struct {
	Phrases []string // folded, and none empty
	In      []Text
	OrElse  []Fragment // conditions that keep a row too
	// RowByRow tests each row that the query comes to, in place of looking up every match.
	RowByRow bool
}

// Text is one that a table's index has.
type Text struct {
	Name     string   // letters, digits and underscores
	Readable Fragment // the rows in which it counts
}

// Searched returns the query with a search added. Its table must have a text index.
func (s Select) Searched(search Search) (Select, error) {
	s.searches = append(slices.Clip(s.searches), search)
	return s, s.Table.Text.require()
}

func (s Select) withSearches(conditions []Fragment) []Fragment {
	for _, search := range s.searches {
		conditions = append(conditions, s.Table.Text.condition(search))
	}
	return conditions
}

func (x *TextIndex) condition(s Search) Fragment {
	var open []string
	ways := slices.Clone(s.OrElse)
	for _, text := range s.In {
		if text.Readable.Text == "" {
			open = append(open, text.Name)
			continue
		}
		// A rule has bare column names, so it stays outside the index's subquery.
		ways = append(ways, Expr("? AND ?", text.Readable, x.condition(Search{Phrases: s.Phrases, In: []Text{{Name: text.Name}}, RowByRow: s.RowByRow})))
	}
	phrases := s.Phrases
	if len(open) == 0 {
		phrases = nil
	}
	switch among := "lazr_text.field IN ('" + strings.Join(open, "', '") + "')"; {
	case len(phrases)+len(ways) == 0:
		return Never
	case s.RowByRow:
		return x.tested(phrases, among, ways)
	default:
		return x.lookedUp(phrases, among, ways)
	}
}

// lookedUp is a union, which lets each part use its own index where OR would not.
func (x *TextIndex) lookedUp(phrases []string, among string, ways []Fragment) Fragment {
	var selections []Fragment
	for _, phrase := range phrases {
		from, found := x.containing(phrase)
		if from == x.trigrams {
			from += " CROSS JOIN " + x.texts + " AS lazr_text INDEXED BY " + x.owners + " ON lazr_text.id = " + x.trigrams + ".rowid"
		} else {
			from += " AS lazr_text"
		}
		selections = append(selections, Expr("SELECT "+x.copiedKeys()+" FROM "+from+" WHERE ? AND "+among, found))
	}
	for _, way := range ways {
		selections = append(selections, x.table.keysWhere(way))
	}
	return Expr("("+x.table.listed(x.table.Keys)+") IN ?", unionOf(selections))
}

// containing returns where to look a phrase up, and the condition for that, in which it is never query syntax.
func (x *TextIndex) containing(phrase string) (table string, condition Fragment) {
	if !x.table.SQLite || utf8.RuneCountInString(phrase) < 3 { // too short for a trigram
		return x.texts, Expr(bodyLike, likeContaining(phrase))
	}
	return x.trigrams, Expr(x.trigrams+" MATCH ?", `"`+strings.ReplaceAll(phrase, `"`, `""`)+`"`)
}

func (x *TextIndex) tested(phrases []string, among string, ways []Fragment) Fragment {
	var tests []Fragment
	for _, phrase := range phrases {
		if x.table.SQLite {
			tests = append(tests, Expr(bodyLike, likeContaining(phrase)))
		} else { // LIKE might go to the trigrams for each row
			tests = append(tests, Expr("strpos(lazr_text.body, ?) > 0", phrase))
		}
	}
	if tests != nil { // PostgreSQL would turn EXISTS into a join
		own := Expr("SELECT 1 FROM "+x.texts+" AS lazr_text WHERE "+x.isOfRow()+" AND "+x.unindexed(among)+" AND ? LIMIT 1", Any(tests...))
		ways = append([]Fragment{Expr("? IS NOT NULL", own)}, ways...)
	}
	return Any(ways...)
}

// isOfRow is the condition that a text is of the table's present row.
func (x *TextIndex) isOfRow() string {
	return x.eachKey(" AND ", func(c *Column, copied string) string {
		return "lazr_text." + copied + " = " + x.unindexed(x.table.Qualified(c))
	})
}

// unindexed keeps SQLite from seeking by a column, and from comparing by its affinity.
func (x *TextIndex) unindexed(column string) string {
	if x.table.SQLite {
		return "+" + column
	}
	return column
}

const bodyLike = `body LIKE ? ESCAPE '\'`

var likeEscaper = strings.NewReplacer(`\`, `\\`, "%", `\%`, "_", `\_`)

func likeContaining(phrase string) string { return "%" + likeEscaper.Replace(phrase) + "%" }

// unionOf leaves out the brackets, which SQLite refuses there.
func unionOf(selections []Fragment) Fragment {
	var b builder
	for i, selection := range selections {
		if i > 0 {
			b.write(" UNION ALL ")
		}
		b.write(selection.Text)
		b.args = append(b.args, selection.Args...)
	}
	return b.fragment()
}

// keysWhere selects the primary keys of the rows that meet some conditions.
func (t *Table) keysWhere(conditions ...Fragment) Fragment {
	var b builder
	b.write("SELECT ", t.listed(t.Keys))
	t.from(&b)
	b.where(conditions)
	return b.fragment()
}
