package migration_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/compile"
)

// kind is a type of field. Both sql and own give a row its own value.
type kind struct {
	goType reflect.Type
	zero   any
	sql    string
	own    func(id int) any
}

var (
	textKind   = &kind{reflect.TypeFor[string](), "", "CAST(id AS TEXT)", func(id int) any { return strconv.Itoa(id) }}
	numberKind = &kind{reflect.TypeFor[int64](), 0, "id", func(id int) any { return id }}
	kinds      = []*kind{
		textKind, numberKind,
		{reflect.TypeFor[float64](), 0, "id + 0.5", func(id int) any { return float64(id) + 0.5 }},
		{reflect.TypeFor[bool](), false, "id > 1", func(id int) any { return id > 1 }},
		{reflect.TypeFor[time.Time](), time.Time{}, "'2020-01-02 03:04:05+00:00'", func(int) any { return time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC) }},
	}
)

type randomField struct {
	name string
	*kind
	pointer, unique, sortable bool
	onDelete                  string      // of a link to the authors, if it is one
	values                    map[int]any // by row
}

// randomModel is a model, with what its rows should hold.
type randomModel struct {
	*rand.Rand
	fields    []*randomField
	ids       []int
	lastID    int
	lastField int
}

func (m *randomModel) declare() func(*lazr.API) {
	fields := []reflect.StructField{
		{Name: "BaseModel", Type: reflect.TypeFor[bun.BaseModel](), Anonymous: true, Tag: `bun:"table:notes,alias:note"`},
		{Name: "ID", Type: reflect.TypeFor[int64](), Tag: `bun:",pk,autoincrement" lazr:"id"`},
	}
	option := func(is bool, name string) string { return map[bool]string{true: "," + name}[is] }
	for _, f := range m.fields {
		field := reflect.StructField{Name: strings.ToUpper(f.name), Type: f.goType}
		field.Tag = reflect.StructTag(fmt.Sprintf(`bun:"%s%s" lazr:"%[1]s%[3]s"`, f.name, option(f.unique, "unique"), option(f.sortable, "sortable")))
		if f.pointer {
			field.Type = reflect.PointerTo(f.goType)
		}
		if fields = append(fields, field); f.onDelete != "" {
			tag := fmt.Sprintf(`bun:"rel:belongs-to,join:%s=id,on_delete:%s"`, f.name, f.onDelete)
			fields = append(fields, reflect.StructField{Name: "To" + f.name, Type: reflect.TypeFor[*author](), Tag: reflect.StructTag(tag)})
		}
	}
	return func(api *lazr.API) {
		notes[Noted]()(api)
		for _, d := range compile.DeclarationsOf(api).All {
			d.GoType = reflect.StructOf(fields)
		}
		authors(api)
	}
}

func (m *randomModel) newName() string {
	m.lastField++
	return "f" + strconv.Itoa(m.lastField)
}

// fill gives the rows that have no value their own.
func (m *randomModel) fill(f *randomField) []string {
	for _, id := range m.ids {
		if f.values[id] == nil {
			f.values[id] = f.own(id)
		}
	}
	return []string{"--fill=notes." + f.name + "=" + f.sql}
}

func (m *randomModel) add() (flags []string) {
	f := &randomField{name: m.newName(), kind: kinds[m.IntN(len(kinds))], pointer: m.IntN(2) == 0, sortable: m.IntN(2) == 0, values: map[int]any{}}
	f.unique = (f.kind == textKind || f.kind == numberKind) && m.IntN(2) == 0
	if f.kind == numberKind && m.IntN(2) == 0 {
		f.onDelete = "CASCADE"
	}
	if m.fields = append(m.fields, f); !f.pointer && (f.unique || f.onDelete != "") || m.IntN(4) == 0 {
		return m.fill(f)
	}
	for _, id := range m.ids {
		if !f.pointer {
			f.values[id] = f.zero
		}
	}
	return nil
}

// change edits a field in a way that needs a migration.
func (m *randomModel) change(f *randomField) (flags []string) {
	switch choice := m.IntN(6); {
	case choice == 0:
		m.fields = slices.DeleteFunc(m.fields, func(other *randomField) bool { return other == f })
		return []string{"--drop=notes." + f.name}
	case choice == 1:
		flags = []string{"--rename=notes." + f.name + "=" + m.newName()}
		f.name = "f" + strconv.Itoa(m.lastField)
	case choice <= 3 && f.onDelete != "":
		f.onDelete = map[string]string{"CASCADE": "RESTRICT", "RESTRICT": "CASCADE"}[f.onDelete]
	case choice <= 3 && f.kind == numberKind:
		f.kind = textKind
		for id, value := range f.values {
			f.values[id] = fmt.Sprint(value)
		}
		return nil
	}
	if flags == nil || m.IntN(2) == 0 {
		if f.pointer = !f.pointer; !f.pointer {
			flags = append(flags, m.fill(f)...)
		}
	}
	return flags
}

// write adds two rows, each with a child, and deletes the later, whose id must not come back.
func (m *randomModel) write(p *program) {
	names, values := []string{"legacy"}, []string{"'kept'"}
	for _, f := range m.fields {
		if !f.pointer || m.IntN(2) == 0 {
			names, values, f.values[m.lastID+1] = append(names, f.name), append(values, f.sql), f.own(m.lastID+1)
		}
	}
	for range 2 {
		m.lastID++
		p.execute(fmt.Sprintf(`INSERT INTO authors DEFAULT VALUES; INSERT INTO notes (%s) SELECT %s FROM authors WHERE id = %d;
			INSERT INTO replies SELECT max(id) FROM notes`, strings.Join(names, ", "), strings.Join(values, ", "), m.lastID))
	}
	p.execute(fmt.Sprint("DELETE FROM notes WHERE id = ", m.lastID))
	m.ids = append(m.ids, m.lastID-1)
}

func (m *randomModel) verify(p *program) {
	var ids []string
	for _, id := range m.ids {
		row := map[string]any{}
		for _, f := range m.fields {
			row[f.name] = f.values[id]
			if moment, isTime := f.values[id].(time.Time); isTime {
				row[f.name] = moment.Format("2006-01-02T15:04:05.000000-07:00")
			}
		}
		want, err := json.Marshal(row)
		require.NoError(p.t, err)
		p.serves(fmt.Sprint("/notes/", id), string(want))
		ids = append(ids, strconv.Itoa(id))
	}
	p.has("SELECT id FROM notes WHERE legacy = 'kept'", ids...)
	p.has("SELECT note_id FROM replies", ids...)
}

func TestRandomChangesKeepEveryRow(t *testing.T) {
	t.Parallel()
	for seed := range uint64(2) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			p, m := newProgram(t), &randomModel{Rand: rand.New(rand.NewPCG(seed, 0))}
			for range 4 {
				m.add()
			}
			p.edit(m.declare()).migrate()
			p.byHand("ALTER TABLE notes ADD COLUMN legacy {{text}}; CREATE TABLE replies (note_id BIGINT REFERENCES notes (id) ON DELETE CASCADE)")
			p.start()
			for range 5 {
				m.write(p)
				var flags []string
				for _, f := range slices.Clone(m.fields) {
					if m.IntN(2) == 0 {
						flags = append(flags, m.change(f)...)
					}
				}
				flags = append(flags, m.add()...)
				p.edit(m.declare()).migrate(flags...)
				m.verify(p)
			}
			p.deploy()
		})
	}
}
