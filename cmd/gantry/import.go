package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/models"
)

func importCommand(open func(context.Context) (*app.Instance, error)) *cobra.Command {
	var importer models.Importer
	var owner string
	cmd := &cobra.Command{
		Use:   "import PATH... --owner NAME",
		Short: "Import charms, bundles and packages",
		Long: "Import charms, bundles and packages: archives, source folders, or trees of them.\n\n" +
			"Each item is stored whole or not at all, and a bad one does not stop the rest.\n" +
			"Importing unchanged content again changes nothing.",
		Example: "  gantry import ~/charms --owner charmers --approved\n  gantry import wiki.charm --owner ops --series noble",
		RunE: func(cmd *cobra.Command, paths []string) error {
			if len(paths) == 0 || owner == "" {
				return errors.New("name at least one path, and an --owner\nSee 'gantry import --help'")
			}
			if err := importer.Check(); err != nil {
				return err
			}
			instance, err := open(cmd.Context())
			if err != nil {
				return err
			}
			defer instance.Close()
			ctx := instance.Service.Context(cmd.Context(), models.AsOperator())
			if importer.Owner, err = models.PersonNamed(ctx, owner); err != nil {
				return fmt.Errorf("%w Add one with 'gantry user add'", err)
			}
			return importAll(ctx, importer, paths, cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&owner, "owner", "", "`name` of the person or team that will own them")
	flags.StringVar(&importer.Series, "series", "", "`series` of the charms, in place of what their metadata or parent folder says")
	flags.BoolVar(&importer.Approved, "approved", false, "approve the charms and promulgate the bundles")
	flags.BoolVar(&importer.Public, "public", false, "make the packages public")
	return cmd
}

func importAll(ctx context.Context, importer models.Importer, paths []string, stdout, stderr io.Writer) error {
	var items []models.Importable
	for _, path := range paths {
		items = append(items, models.FindImportable(path)...)
	}
	models.CharmsFirst(items)
	counts, failed := map[models.Outcome]int{}, 0
	for i, item := range items {
		erase := showProgress(stderr, i, len(items))
		result, err := importer.Import(ctx, item)
		erase()
		if ctx.Err() != nil {
			return fmt.Errorf("stopped after %d of %d items; importing again carries on", i, len(items))
		}
		if err != nil {
			failed++
			printLine(stderr, "error: %s: %v", item.Path, err)
			continue
		}
		counts[result.Outcome]++
		for _, warning := range result.Warnings {
			printLine(stderr, "warning: %s: %s", item.Path, warning)
		}
		printLine(stdout, "%-9s %s", result.Outcome, strings.Join(result.Names, " "))
	}
	fmt.Fprintf(stdout, "%d added, %d updated, %d unchanged, %d failed\n", counts[models.Added], counts[models.Updated], counts[models.Unchanged], failed)
	if failed > 0 {
		return fmt.Errorf("%d of %d items could not be imported", failed, len(items))
	}
	return nil
}

// showProgress writes a counter if w is a terminal, and returns what erases it.
func showProgress(w io.Writer, done, total int) (erase func()) {
	if file, ok := w.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) {
		return func() {}
	}
	fmt.Fprintf(w, "importing %d of %d", done+1, total)
	return func() { fmt.Fprint(w, "\r\x1b[K") }
}

// printLine keeps the names and text of imported files from steering the terminal.
func printLine(w io.Writer, format string, args ...any) {
	fmt.Fprintln(w, strings.Map(func(c rune) rune {
		if unicode.IsControl(c) {
			return ' '
		}
		return c
	}, fmt.Sprintf(format, args...)))
}
