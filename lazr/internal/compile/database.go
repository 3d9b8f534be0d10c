package compile

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/store"
)

// inspectTimeout bounds the reading of the tables as a service starts.
const inspectTimeout = time.Minute

// CheckDatabase reads the tables, and then refuses what a Strict service must not have. Any
// other service is only told.
func CheckDatabase(api *model.API, db *store.DB, log *slog.Logger) error {
	ctx, cancel := context.WithTimeout(context.Background(), inspectTimeout)
	defer cancel()
	found := db.EditedMigrations()
	for _, m := range api.WithTables() {
		drift, err := m.Table.Inspect(ctx, db)
		if err == nil && m.Table.Text != nil {
			var missing []string
			missing, err = m.Table.Text.Inspect(ctx, db)
			drift = append(drift, missing...)
		}
		if err != nil {
			drift = []string{err.Error()}
		}
		for _, difference := range drift {
			found = append(found, m.Site+": "+m.What+": "+difference)
		}
	}
	if api.Strict && len(found) > 0 {
		return errors.New("the database does not match the program:\n  " + strings.Join(found, "\n  ") +
			"\nThe command \"migration new NAME\" writes what a model needs.")
	}
	for _, finding := range slices.Concat(found, api.NotStrict) {
		log.Warn("with lazr.Info{Strict: true} this would stop the service", "fault", finding)
	}
	if len(api.Unheld) > 0 {
		log.Warn("these writes can put an entry where their caller may not write, such as with another tenant; lazr.Info{Strict: true} would refuse that", "writes", strings.Join(api.Unheld, ", "))
	}
	return nil
}
