// Package model is the compiled API: types, fields, operations and versions. Nothing changes
// it once a service has started.
package model

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// API is the declarations after reflection. Requests only follow it.
type API struct {
	Types       map[reflect.Type]*EntryType
	InOrder     []*EntryType
	Plain       []*EntryType // those of lazr.Table, which have no fields or path
	Operations  []*Operation
	Versions    []*Version
	Statuses    []ErrorStatus
	Description *describe.API
	Job         *EntryType // of background operations; nil if there can be none

	Strict bool
	// What Strict would refuse, and the writes whose rules it would ask again.
	NotStrict, Unheld []string
}

// IsEntry reports whether a type is declared as an entry.
func (a *API) IsEntry(t reflect.Type) bool { return a.Types[t] != nil }

// Stored returns an entry type or a plain table, or nil.
func (a *API) Stored(t reflect.Type) *EntryType {
	if m := a.Types[t]; m != nil {
		return m
	}
	return find(a.Plain, func(m *EntryType) bool { return m.GoType == t })
}

// WithTables lists the entry types that have a table, and then the plain tables.
func (a *API) WithTables() []*EntryType {
	return slices.DeleteFunc(slices.Concat(a.InOrder, a.Plain), func(m *EntryType) bool { return m.Table == nil })
}

// find returns the first item that matches, or nil.
func find[T any](items []*T, matches func(*T) bool) *T {
	if at := slices.IndexFunc(items, matches); at >= 0 {
		return items[at]
	}
	return nil
}

// ErrorStatus is the status of a sentinel error.
type ErrorStatus struct {
	Target error
	Status int
}

// Subject says, in a mistake, which declaration is meant.
type Subject struct{ Site, What string }

// Part names a member of the declaration.
func (s Subject) Part(kind, name string) Subject {
	return Subject{s.Site, strings.TrimSpace(fmt.Sprintf("%s, %s %s", s.What, kind, name))}
}
