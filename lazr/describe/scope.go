package describe

import "slices"

// Scopes lists those that the version's operations are declared with, in order.
func (v *Version) Scopes() (scopes []string) {
	add := func(operations []*Operation) {
		for _, op := range operations {
			scopes = append(scopes, op.Scopes...)
		}
	}
	for _, collection := range v.Collections {
		add(collection.Operations)
	}
	for _, entry := range v.Entries {
		add(entry.Operations)
	}
	slices.Sort(scopes)
	return slices.Compact(scopes)
}
