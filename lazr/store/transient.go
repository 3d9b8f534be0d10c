package store

import (
	"database/sql"
	"regexp"
	"slices"

	"github.com/gantry-ws/gantry/lazr/internal/pool"
)

func init() { pool.Writer = func(db any) *sql.DB { return db.(*DB).writer.DB } }

// transientMark is how a migration names a table whose rows its owner can make again. A
// backup keeps only the highest id of such a table.
var transientMark = regexp.MustCompile(`(?m)^-- lazr:transient (\w+)\r?$`)

func isTransient(t table, scripts []script) bool {
	return slices.ContainsFunc(scripts, func(s script) bool {
		return slices.ContainsFunc(transientMark.FindAllStringSubmatch(s.sql, -1), func(mark []string) bool { return mark[1] == t.String() })
	})
}
