package models

import (
	"context"
	"encoding/json"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/source"
)

// Bounds on the work of one upload's transaction, over all its series or bundles.
const (
	maxRows     = 5000     // of relations and categories
	maxIndexed  = 1 << 20  // bytes of text to search
	maxReplaced = 16 << 20 // bytes of the revisions that it follows, which it has to read
)

// The bytes in the large columns of a row, which a database can tell without reading them.
const (
	charmBytes         = "octet_length(c.description) + octet_length(c.provides) + octet_length(c.requires) + octet_length(c.options)"
	charmRevisionBytes = `octet_length(r.description) + octet_length(r.provides) + octet_length(r.requires) + octet_length(r.peers) + octet_length(r.options)
		+ octet_length(r.maintainers) + octet_length(r.categories) + octet_length(r.files) + octet_length(r.source) + octet_length(r.warnings)`
	bundleBytes         = "octet_length(b.description) + octet_length(b.data)"
	bundleRevisionBytes = "octet_length(r.description) + octet_length(r.data) + octet_length(r.files) + octet_length(r.source) + octet_length(r.warnings)"
)

// footprint is what an upload adds to the database, besides its archive.
type footprint struct{ bytes, indexed, rows int }

// check refuses one that is too large. over names what multiplies it.
func (f footprint) check(over string) error {
	switch {
	case f.bytes > source.MaxStored:
		return source.Errorf("over all its %s, what it would store is over the limit of %d MiB", over, source.MaxStored>>20)
	case f.indexed > maxIndexed:
		return source.Errorf("over all its %s, its text to search is over the limit of %d MiB", over, maxIndexed>>20)
	case f.rows > maxRows:
		return source.Errorf("over all its %s, it is over the limit of %d relations and categories", over, maxRows)
	}
	return nil
}

func storedBytes(values ...any) int {
	encoded, _ := json.Marshal(values) // the columns hold them as JSON
	return len(encoded)
}

// indexedBytes is how much of some searchable fields the engine indexes.
func indexedBytes(fields ...[]string) (total int) {
	const mostOfOne = 256 << 10
	for _, parts := range fields {
		bytes := max(len(parts)-1, 0) // that part them
		for _, part := range parts {
			bytes += len(part)
		}
		total += min(bytes, mostOfOne)
	}
	return total
}

// checkReplaced refuses to revise several large entries at once. sizes selects the bytes of each.
func checkReplaced(ctx context.Context, sizes lazr.SQL, remedy string) error {
	var count, bytes int64
	if _, err := lazr.Lookup(ctx, lazr.Expr("SELECT count(*), CAST(coalesce(sum(bytes), 0) AS BIGINT) FROM ? AS sizes", sizes), &count, &bytes); err != nil {
		return err
	}
	if count > 1 && bytes > maxReplaced {
		return source.Errorf("what it would replace is over the limit of %d MiB; %s", maxReplaced>>20, remedy)
	}
	return nil
}
