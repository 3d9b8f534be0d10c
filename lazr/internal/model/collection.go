package model

import "github.com/gantry-ws/gantry/lazr/internal/urlpattern"

// Collection is a compiled top-level collection.
type Collection struct {
	Named
	Of         *EntryType
	Contents   []CollectionContent
	Operations []*Operation
	CreatedBy  string // the first name of the factory that serves a plain POST, if any
}

// CollectionContent lists a collection in some versions.
type CollectionContent struct {
	Life     Lifetime
	List     *Method
	Receiver any
}

// Alias is a compiled fixed address of an entry.
type Alias struct {
	Named
	Path    string
	Pattern urlpattern.Pattern
	Of      *EntryType
	Find    *Method
}
