package query

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/store"
)

// Image is what some columns of a row held, by their names, in a form that outlasts the row and
// suits both databases. Each value is a letter for its type and then its text, or "" for null.
type Image map[string]string

// ErrNotKept says that an image lacks a column, or has a value that the column no longer takes.
var ErrNotKept = errors.New("too little of the row was kept")

func imageOf(value driver.Value) string {
	switch value := value.(type) {
	case nil:
		return ""
	case int64:
		return "i" + strconv.FormatInt(value, 10)
	case float64:
		return "f" + strconv.FormatFloat(value, 'g', -1, 64)
	case bool:
		return "t" + strconv.FormatBool(value)
	case []byte:
		return "b" + base64.StdEncoding.EncodeToString(value)
	case sqlExpression:
		return "q" + string(value)
	}
	return "s" + textOf(value)
}

func parseImage(kept string) (driver.Value, error) {
	switch text := kept[1:]; kept[0] {
	case 'i':
		return strconv.ParseInt(text, 10, 64)
	case 'f':
		return strconv.ParseFloat(text, 64)
	case 't':
		return strconv.ParseBool(text)
	case 'b':
		return base64.StdEncoding.DecodeString(text)
	case 'q':
		return sqlExpression(text), nil
	default:
		return text, nil
	}
}

// valueIn returns a column of an image as this database stores it. The value goes through the
// field, since the other database or an older program may have kept it.
func (t *Table) valueIn(image Image, c *Column) (driver.Value, error) {
	kept, has := image[c.Name]
	if !has {
		return nil, fmt.Errorf("%w: it lacks %s.%s", ErrNotKept, t.Schema.Name, c.Name)
	} else if kept == "" {
		return nil, nil
	}
	value, err := parseImage(kept)
	if _, isSQL := value.(sqlExpression); err == nil && !isSQL {
		entry := reflect.New(t.Schema.Type)
		if err = c.Scan(entry.Elem(), value); err == nil && !c.readsManySpellings() {
			value, err = c.convert(c.in(entry))
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %s.%s: %w", ErrNotKept, t.Schema.Name, c.Name, err)
	}
	return value, nil
}

// holding is the condition that some columns hold what they do in an image.
func (t *Table) holding(image Image, columns []*Column) (condition Fragment, err error) {
	for _, c := range columns {
		value, err := t.valueIn(image, c)
		if err != nil {
			return Never, err
		}
		condition = All(condition, c.amongStored(Fragment{Text: t.Qualified(c)}, value))
	}
	return condition, nil
}

// KeyText spells an entry's primary key, alike on both databases.
func (t *Table) KeyText(entry reflect.Value) string { return keyText(t.storedKey(entry)) }

// KeyText is as for [Table.KeyText].
func (s Snapshot) KeyText() string { return keyText(s.key) }

func keyText(key []driver.Value) string {
	if len(key) == 1 {
		if id, isInteger := key[0].(int64); isInteger { // the usual key, which needs no escaping
			return `["` + imageOf(id) + `"]`
		}
	}
	parts := make([]string, len(key))
	for i, value := range key {
		parts[i] = imageOf(value)
	}
	text, _ := json.Marshal(parts) // strings cannot fail
	return string(text)
}

// HasKey is the condition that picks the row of a [Table.KeyText], unless no row could have it.
func (t *Table) HasKey(text string) Fragment {
	var parts []string
	if json.Unmarshal([]byte(text), &parts) != nil || len(parts) != len(t.Keys) {
		return Never
	}
	image := Image{}
	for i, c := range t.Keys {
		image[c.Name] = parts[i]
	}
	condition, _ := t.holding(image, t.Keys) // it is then Never
	return condition
}

// Keeper reads the images of a table's rows.
type Keeper struct{ plan *plan }

// Kept is a row that a [Keeper] has read.
type Kept struct {
	Entry reflect.Value // has only the kept columns, and the links and columns of its URL
	Image Image
}

// Keeper returns one that reads some columns. The table must be prepared.
func (t *Table) Keeper(columns []*Column) Keeper {
	narrow := &Table{Schema: t.Schema, SQLite: t.SQLite, Keys: t.Keys, Deleted: t.Deleted, Columns: columns}
	narrow.Links = slices.DeleteFunc(slices.Clone(t.Links), func(link *Link) bool { return !link.InURL })
	return Keeper{narrow.newPlan(false)}
}

// rawCell notes the value that it passes on.
type rawCell struct {
	sql.Scanner
	value any
}

func (c *rawCell) Scan(src any) error {
	c.value = src
	if content, isBytes := src.([]byte); isBytes {
		c.value = slices.Clone(content)
	}
	return c.Scanner.Scan(src)
}

// Read returns the rows that meet a condition, whoever may see them: the first few, or all for 0.
func (k Keeper) Read(ctx context.Context, db *store.DB, where Fragment, most int) (found []Kept, err error) {
	t := k.plan.table
	var b builder
	b.write("SELECT ", k.plan.columns)
	t.from(&b)
	k.plan.writeJoins(core.Caller{}, &b)
	if b.where([]Fragment{where}); most > 0 {
		b.write(" LIMIT ", strconv.Itoa(most))
	}
	scanner := k.plan.takeScanner(ctx, 0, nil)
	defer scanner.release()
	targets, cells := slices.Clone(scanner.targets), make([]rawCell, len(t.Columns))
	for i := range cells {
		cells[i].Scanner, targets[i] = targets[i].(sql.Scanner), &cells[i]
	}
	err = db.Read(ctx, b.text.String(), b.args, func(rows *sql.Rows) error {
		for rows.Next() {
			if err := rows.Scan(targets...); err != nil {
				return err
			}
			row := Kept{scanner.row().Entry, make(Image, len(cells))}
			for i, c := range t.Columns {
				value := cells[i].value
				if value != nil && !c.readsManySpellings() { // such a key joins only as it is spelt
					value, _ = c.convert(c.in(row.Entry)) // what was read can be stored
				}
				row.Image[c.Name] = imageOf(value)
			}
			found = append(found, row)
		}
		return nil
	})
	return found, t.failed(err)
}

// Of returns what reading an entry's row would, given an entry that has just been read. It fails if the
// entry does not show exactly what is stored.
func (k Keeper) Of(t *Table, entry reflect.Value) (row Kept, isExact bool) {
	row = Kept{entry, make(Image, len(k.plan.fields))}
	for _, c := range k.plan.fields {
		value, err := c.convert(c.in(entry))
		if err != nil || c.HoldsJSON() || c.readsManySpellings() || c.mayBeNull() && !c.showsNull() {
			return Kept{}, false
		}
		row.Image[c.Name] = imageOf(value)
	}
	return row, !t.whole.hooked
}

// OnDelete returns, as SQL spells it, what the database does to the rows that lead by a relation to
// one that is deleted. It is "" if no foreign key says.
func (r Relation) OnDelete() string {
	for _, key := range r.From.declared.Constraints {
		if strings.EqualFold(key.Parent, r.Target.declared.Name) && slices.ContainsFunc(key.Columns, func(name string) bool { return strings.EqualFold(name, r.Own[len(r.Own)-1].Name) }) {
			return key.OnDelete
		}
	}
	return ""
}

// GivesWay reports whether the database deletes or changes such rows, and does not refuse the deletion.
func (r Relation) GivesWay() bool {
	return slices.Contains([]string{"CASCADE", "SET NULL", "SET DEFAULT"}, r.OnDelete())
}

// HooksUpdates reports whether a hook may change more of an entry than it has been seen to.
func (t *Table) HooksUpdates() bool { return t.hooks.onUpdate }
