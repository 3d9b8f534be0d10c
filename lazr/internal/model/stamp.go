package model

import "github.com/gantry-ws/gantry/lazr/internal/query"

// Stamps are the columns that the engine fills as it saves an entry.
type Stamps struct {
	Created, Changed []*query.Column
	Creators         []Creator
}

// Creator is a link, or a column of account ids, that is set from the caller.
type Creator struct {
	Column *query.Column
	Link   *query.Link // nil for a bare column
	Find   *Method     // gives the entry that stands for the caller, unless that is their account
}

// IsAccounts reports whether a table's keys are callers' ids.
func IsAccounts(t *query.Table) bool { return t.Schema.Name == "lazr_accounts" }
