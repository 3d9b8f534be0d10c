package lazr

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"
)

// inspectTimeout bounds the reading of the tables as a service starts.
const inspectTimeout = time.Minute

// checkStrictly reads the tables, and then refuses what a Strict service must not have. Any
// other service is only told.
func (s *Service) checkStrictly() error {
	ctx, cancel := context.WithTimeout(context.Background(), inspectTimeout)
	defer cancel()
	found := s.db.EditedMigrations()
	for _, m := range s.ordered {
		if m.table == nil {
			continue
		}
		drift, err := m.table.Inspect(ctx, s.db)
		if err != nil {
			drift = []string{err.Error()}
		}
		for _, difference := range drift {
			found = append(found, m.site+": "+m.what+": "+difference)
		}
	}
	if s.strict && len(found) > 0 {
		return errors.New("the database does not match the program:\n  " + strings.Join(found, "\n  "))
	}
	for _, finding := range slices.Concat(found, s.notStrict) {
		s.log.Warn("with lazr.Info{Strict: true} this would stop the service", "fault", finding)
	}
	if len(s.unheld) > 0 {
		s.log.Warn("with lazr.Info{Strict: true} a write would be refused unless its rule holds after it too", "writes", strings.Join(s.unheld, ", "))
	}
	return nil
}
