package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/uptrace/bun/dialect/sqlitedialect"

	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/migration"
	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
)

const nothingDue = "No migration is due."

func (c *commandLine) migrationCommand() *cobra.Command {
	cmd := group("migration", "Write migrations from the models")
	dir := cmd.PersistentFlags().String("dir", "migrations", "`folder` of the program's own migrations")
	cmd.AddCommand(c.migrationNewCommand(dir), c.migrationCheckCommand(dir))
	return cmd
}

func (c *commandLine) migrationNewCommand(dir *string) *cobra.Command {
	var flags migration.Flags
	cmd := &cobra.Command{
		Use: "new NAME", Args: takes(1), ValidArgsFunction: cobra.NoFileCompletions,
		Short: "Write the migration that the models need",
		Long: "Write the migration that the models need, as one file for SQLite and PostgreSQL. No database is opened.\n" +
			"Where it would have to guess, it writes nothing and names the flag or tag to give.",
		Example: fmt.Sprintf("  %s migration new due_dates\n  %[1]s migration new bodies --rename notes.text=body", c.Name),
		RunE: func(cmd *cobra.Command, args []string) error {
			report, err := c.newMigration(cmd.Context(), *dir, args[0], flags)
			if err == nil {
				fmt.Fprintln(cmd.OutOrStdout(), report)
			}
			return err
		},
	}
	cmd.Flags().StringSliceVar(&flags.Drop, "drop", nil, "drop a table, column or index, with its data; the `name` of a column is TABLE.COLUMN")
	cmd.Flags().StringSliceVar(&flags.Keep, "keep", nil, "keep the table, column or index of this `name`, and ask no more")
	cmd.Flags().StringSliceVar(&flags.Rename, "rename", nil, "rename a table or column: `OLD=NEW`, as in notes=memos or notes.text=body")
	cmd.Flags().StringArrayVar(&flags.Fill, "fill", nil, "give a value to the rows that have none: `TABLE.COLUMN=SQL`")
	cmd.Flags().StringArrayVar(&flags.Convert, "convert", nil, "give every row a new value, as for a new type: `TABLE.COLUMN=SQL`")
	return cmd
}

func (c *commandLine) newMigration(ctx context.Context, dir, name string, flags migration.Flags) (report string, err error) {
	folder, err := migration.ReadFolder(dir)
	if err != nil {
		return "", err
	}
	path, err := folder.Next(name)
	if err != nil {
		return "", err
	}
	sets, own, err := c.migrationSets(folder)
	if err != nil {
		return "", err
	}
	built := sets[own]
	if len(built.Files) > 0 && !folder.Holds(built) {
		return "", fmt.Errorf("the folder %s lacks the program's migrations, such as %s; run this beside the program's source, or give --dir", dir, built.Files[0].Name)
	}
	sets[own].Files = folder.Files
	draft, err := c.draftMigration(ctx, sets, own, flags)
	switch stale := folder.Differs(built); {
	case stale != "" && err == nil && !draft.Due() && draft.Script == "":
		return nothingDue + " But " + c.staleBuild(stale) + ".", nil
	case stale != "": // its models may be as old
		return "", errors.Join(errors.New(c.staleBuild(stale)), err)
	case err != nil:
		return "", err
	case len(draft.Questions) > 0:
		return "", errors.New("nothing was written, since that would take a guess:" + indented(draft.Questions))
	case draft.Script == "":
		return nothingDue, nil
	}
	report = "Wrote " + path + ", to:" + indented(slices.Concat(draft.Changes, draft.Extras))
	if !c.hasOwnMigrations() {
		report += "\nNow " + c.embedAdvice() + "."
	}
	return report, draft.Save(path)
}

func (c *commandLine) migrationCheckCommand(dir *string) *cobra.Command {
	return &cobra.Command{
		Use: "check", Args: takes(0), ValidArgsFunction: cobra.NoFileCompletions,
		Short: "Fail if the models need a migration that the program lacks",
		RunE: func(cmd *cobra.Command, _ []string) error {
			folder, _ := migration.ReadFolder(*dir) // it only helps to explain
			sets, own, err := c.migrationSets(folder)
			if err != nil {
				return err
			}
			draft, err := c.draftMigration(cmd.Context(), sets, own, migration.Flags{})
			if err != nil {
				return err
			}
			if !draft.Due() {
				report := nothingDue
				if len(draft.Extras) > 0 {
					report += ` For speed alone, "migration new" would:` + indented(draft.Extras)
				}
				fmt.Fprintln(cmd.OutOrStdout(), report)
				return nil
			}
			remedy := fmt.Sprintf("write it with %q", c.Name+" migration new NAME")
			if stale := folder.Differs(sets[own]); stale != "" && (folder.Holds(sets[own]) || len(sets[own].Files) == 0) {
				remedy = c.staleBuild(stale)
			}
			return fmt.Errorf("a migration is due; %s:%s", remedy, indented(slices.Concat(draft.Changes, draft.Questions)))
		},
	}
}

func indented(lines []string) string { return "\n  " + strings.Join(lines, "\n  ") }

func (a App) hasOwnMigrations() bool { return len(a.Migrations) > len(a.partSets) }

func (a App) embedAdvice() string {
	return fmt.Sprintf("embed the folder with //go:embed, and put store.Migrations{Name: %q, Files: ...} in App.Migrations", a.Name)
}

func (a App) staleBuild(file string) string {
	if !a.hasOwnMigrations() {
		return "the program does not have " + file + "; " + a.embedAdvice()
	}
	return "the program was built before " + file + " changed; build it again"
}

// migrationSets reads every set, and finds the program's own: of those that are no part's, the one
// in the folder, or else the one with the program's name, or else the last. It may be new.
func (a App) migrationSets(folder migration.Folder) (sets []migration.Set, own int, err error) {
	all := a.allMigrations()
	first, best := len(all)-len(a.Migrations), 0
	for position, given := range all {
		set := migration.Set{Name: given.Name}
		if given.Files == nil {
			return nil, 0, fmt.Errorf("the migrations of %s: store.Migrations.Files is not set", set.Name)
		}
		if set.Files, err = sqltext.ReadFiles(given.Files); err != nil {
			return nil, 0, fmt.Errorf("the migrations of %s: %w", set.Name, err)
		}
		sets = append(sets, set)
		likeness := 1
		switch {
		case position < first || slices.Contains(a.partSets, set.Name):
			continue
		case folder.Holds(set):
			likeness = 4
		case len(set.Files) == 0:
			likeness = 3
		case set.Name == a.Name:
			likeness = 2
		}
		if likeness >= best {
			own, best = position, likeness
		}
	}
	if best == 0 {
		return slices.Insert(sets, first, migration.Set{Name: cmp.Or(a.Name, "the program") + "'s folder"}), first, nil
	}
	return sets, own, nil
}

func (a App) draftMigration(ctx context.Context, sets []migration.Set, own int, flags migration.Flags) (migration.Draft, error) {
	api, err := compile.Compile(compile.DeclarationsOf(a.Declare()), sqlitedialect.New())
	if err != nil {
		return migration.Draft{}, err
	}
	return migration.Compare(ctx, api, sets, own, flags)
}
