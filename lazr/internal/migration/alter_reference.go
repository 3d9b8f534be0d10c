package migration

import (
	"cmp"
	"slices"
	"strings"
)

// compareReference sees to the foreign key of columns that are not new, or of several.
func (a *alteration) compareReference(want *wantedReference) {
	name, key := a.qualified(want.columns[0]), want.whole()
	if len(want.columns) == 1 && !hasName(a.old, want.columns[0]) || slices.ContainsFunc(want.columns, func(name string) bool { return a.column(name) == nil }) {
		return
	}
	existing := a.foreignKey(want.columns)
	if existing == nil || a.column(want.columns[0]).generated {
		a.checkActions(a.wanted, want)
	}
	if existing == nil {
		if want.parent != "lazr_files" && want.onDelete+want.onUpdate == "" && a.keeps(name) {
			return
		}
		a.note("have %s (%s) refer to %s", a.name, strings.Join(want.columns, ", "), want.parent)
	} else {
		var changes bool
		if key, changes = a.changedReference(want, existing.reference()); !changes {
			return
		}
		a.note("change the foreign key of %s (%s)", a.name, strings.Join(want.columns, ", "))
		a.checkActions(a.wanted, want)
		a.dropReference(existing)
	}
	a.alter("ADD " + key.constraint())
	a.refer(key)
	a.rebuilds = true
}

// changedReference keeps of a foreign key whatever no tag speaks of.
func (a *alteration) changedReference(want *wantedReference, have reference) (key reference, changes bool) {
	c, name := a.column(want.columns[0]), a.qualified(want.columns[0])
	key = want.reference
	key.onDelete, key.onUpdate, key.deferral = cmp.Or(want.onDelete, have.onDelete), cmp.Or(want.onUpdate, have.onUpdate), have.deferral
	if !strings.EqualFold(have.parent, want.parent) {
		if !c.generated || a.keeps(name) {
			return key, false
		}
		if !a.answers.have("convert", name) {
			a.ask("%s holds keys of %s, and is now a link to %s. Give --convert %[1]s=SQL for each row's new key, or give the link a new column.", name, have.parent, want.parent)
		}
		return want.whole(), true
	}
	if c.generated && want.link != "" && want.onDelete == "" && acts(have.onDelete) && have.onDelete != want.whole().onDelete && !a.keeps(name) {
		a.ask("%s is ON DELETE %s, which %s does not say. Tag that on_delete:%[2]s to keep it, or on_delete:NO ACTION.", name, have.onDelete, want.link)
	}
	return key, cmp.Or(key.onDelete, noAction) != cmp.Or(have.onDelete, noAction) || cmp.Or(key.onUpdate, noAction) != cmp.Or(have.onUpdate, noAction)
}

// dropReference comes ahead of any conversion, which the key might refuse.
func (a *alteration) dropReference(key *clause) {
	if twin := a.postgres.table(a.name); twin != nil && twin.foreignKey(key.columns) != nil {
		a.statements = slices.Insert(a.statements, 0, "ALTER TABLE "+spell(a.name)+" DROP CONSTRAINT "+spell(twin.foreignKey(key.columns).name)+";")
	}
	a.remove(key)
	a.rebuilds = true
}

// leaveDroppedTables makes a plain column of one that stays, though the table that it refers to goes.
func (a *alteration) leaveDroppedTables() {
	for _, key := range a.clauses("REFERENCES") {
		if parent := key.reference().parent; a.wantedTable(parent) == nil && a.owns(parent) && a.answers.have("drop", parent) {
			a.note("have %s (%s) no longer refer to %s", a.name, strings.Join(key.columns, ", "), parent)
			a.dropReference(key)
		}
	}
}
