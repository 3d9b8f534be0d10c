package exports_test

import (
	"testing"

	"github.com/gantry-ws/gantry/exports"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestNoMigrationIsDue(t *testing.T) { lazrtest.CheckMigrations(t, exports.App()) }
