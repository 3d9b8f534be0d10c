package app

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/lazr/store"
)

func (c *commandLine) backupCommand() *cobra.Command {
	return &cobra.Command{
		Use: "backup FILE", Args: takes(1),
		Short: "Write the whole database to a file, even while serving",
		Long: "Write the whole database, with its uploaded files, as it is at one moment. FILE can be - for\n" +
			"standard output. The server key is not in a backup: keep a copy of it apart.",
		Example: fmt.Sprintf("  %s backup monday.backup", c.Name),
		RunE: func(cmd *cobra.Command, args []string) error {
			source := c.options.database(c.Name)
			db, err := store.OpenExisting(cmd.Context(), source)
			if missing, ok := errors.AsType[*os.PathError](err); ok && missing.Path == source {
				return fmt.Errorf("there is no database at %s; name its folder with --data, or its file with --db", source)
			} else if err != nil {
				return err
			}
			defer db.Close()
			write := func(w io.Writer) error { return db.BackupFor(cmd.Context(), w, c.allMigrations()...) }
			if args[0] == "-" {
				return write(cmd.OutOrStdout())
			}
			if err := replaceBackup(args[0], write); err != nil {
				return err
			}
			fmt.Fprintln(cmd.OutOrStdout(), "Wrote", args[0])
			return nil
		},
	}
}

// replaceBackup leaves the path as it was until the new file is whole and on the disk.
func replaceBackup(path string, write func(io.Writer) error) error {
	if holdsSomethingElse(path) {
		return fmt.Errorf("%s exists and is not a backup; name another file, or - for standard output", path)
	}
	draft, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	if err := cmp.Or(write(draft), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if err := os.Rename(draft.Name(), path); err != nil {
		return err
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return cmp.Or(folder.Sync(), folder.Close())
}

func holdsSomethingElse(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return err == nil
	}
	file, err := os.Open(path)
	if err != nil {
		return true
	}
	defer file.Close()
	return info.Size() > 0 && !store.IsBackup(file)
}

func (c *commandLine) restoreCommand() *cobra.Command {
	return &cobra.Command{
		Use: "restore FILE", Args: takes(1),
		Short: "Load a backup into an empty database of either kind",
		Long: "Load a backup, all or nothing, into a new data folder or an empty database. It may come from SQLite or\n" +
			"PostgreSQL, and from an earlier release. FILE can be - for standard input.",
		Example: fmt.Sprintf("  %s restore monday.backup --data restored", c.Name),
		RunE: func(cmd *cobra.Command, args []string) error {
			backup := cmd.InOrStdin()
			if args[0] != "-" {
				file, err := os.Open(args[0])
				if err != nil {
					return err
				}
				defer file.Close()
				backup = file
			}
			if c.options.DB == "" {
				if err := c.options.makeDataFolder(); err != nil {
					return err
				}
			}
			db, err := store.Open(cmd.Context(), c.options.database(c.Name))
			if err != nil {
				return err
			}
			if err := cmp.Or(db.Restore(cmd.Context(), backup, c.allMigrations()...), db.Close()); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Restored. For its tokens and passwords to work, serve it with the same server key:\nin --secret, or as %s.\n", c.options.keyFile())
			return nil
		},
	}
}

func (c *commandLine) tidyCommand() *cobra.Command {
	var age time.Duration
	cmd := &cobra.Command{
		Use: "tidy", Args: takes(0),
		Short: "Remove unused files and expired records now, as a server does every hour",
		RunE: c.withInstance(func(cmd *cobra.Command, instance *Instance, _ []string) error {
			files, err := instance.Tidy(cmd.Context(), age)
			if err == nil {
				fmt.Fprintf(cmd.OutOrStdout(), "Unused files removed: %d\n", files)
			}
			return err
		}),
	}
	cmd.Flags().DurationVar(&age, "older-than", unusedFileAge, "spare the files stored within this `time`; with less, an upload under way can fail")
	return cmd
}
