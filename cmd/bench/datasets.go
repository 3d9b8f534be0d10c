package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// dataSet returns a folder in -dir, which fill makes unless an earlier run left it. Loads that write run on copies, so it stays as it was made.
func (o options) dataSet(name string, fill func(folder string) error) (string, error) {
	folder := filepath.Join(o.dir, name)
	if _, err := os.Stat(folder); err == nil {
		return folder, nil
	}
	log.Printf("Making %s...", name)
	draft, err := os.MkdirTemp(o.dir, "draft-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(draft)
	if err := fill(draft); err != nil {
		return "", fmt.Errorf("making %s: %w", name, err)
	}
	return folder, os.Rename(draft, folder)
}

// withCopy lends a copy of a data set, on the same disk.
func (o options) withCopy(ctx context.Context, dataSet string, use func(folder string) error) error {
	if o.seedOnly {
		return nil
	}
	folder, err := os.MkdirTemp(o.dir, "copy-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	if err := copyFolder(ctx, dataSet, folder); err != nil {
		return err
	}
	return use(folder)
}

// copyFolder keeps the files' owners, which PostgreSQL checks. It waits for the disk, or the first writes to be measured would.
func copyFolder(ctx context.Context, from, to string) error {
	return complete(exec.CommandContext(ctx, "sh", "-c", `cp -Rp "$1/." "$2" && find "$2" -type f -size +1 -exec sync {} +`, "sh", from, to))
}

// complete runs a command, and gives its output if it fails.
func complete(cmd *exec.Cmd) error {
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, output)
	}
	return nil
}

// measure is one part of the benchmark, on a catalog in a database.
type measure func(c *catalog, ctx context.Context, database string) error

func (o options) catalogName(database string, rows int) string {
	if o.charms == "" {
		return fmt.Sprintf("%s-demo-%d", database, rows)
	}
	return fmt.Sprintf("%s-charms-%d", database, rows)
}

const sqliteFile = "data.db"

// sqliteCatalog is a data set. One that is not whole has no search index and no revisions.
func (o options) sqliteCatalog(ctx context.Context, rows int, whole bool) (folder string, err error) {
	name := o.catalogName("sqlite", rows)
	if !whole {
		name += "-bare"
	}
	return o.dataSet(name, func(folder string) error {
		return o.catalogIn(filepath.Join(folder, sqliteFile)).fill(ctx, rows, whole)
	})
}

func (o options) onSQLite(ctx context.Context, run measure) error {
	dataSet, err := o.sqliteCatalog(ctx, o.rows, true)
	if err != nil {
		return err
	}
	return o.withCopy(ctx, dataSet, func(folder string) error {
		c := o.catalogIn(filepath.Join(folder, sqliteFile))
		if err := c.signIn(ctx); err != nil {
			return err
		}
		return run(c, ctx, "SQLite")
	})
}

func (o options) onPostgres(ctx context.Context, run measure) error {
	dataSet, err := o.dataSet(o.catalogName("postgres", o.rows), func(folder string) error { return o.fillPostgres(ctx, folder) })
	if err != nil || o.seedOnly {
		return err
	}
	cluster, files, err := startCluster("shared_buffers = 1GB", "max_wal_size = 4GB")
	if err != nil {
		return err
	}
	defer cluster.Close()
	if err := replaceData(ctx, cluster, files, dataSet); err != nil {
		return err
	}
	pidFile, err := os.ReadFile(filepath.Join(files, "postmaster.pid"))
	if err != nil {
		return err
	}
	c := o.catalogIn(cluster.URL)
	c.postmaster, _, _ = strings.Cut(string(pidFile), "\n")
	if err := c.signIn(ctx); err != nil {
		return err
	}
	return run(c, ctx, "PostgreSQL")
}

// startCluster also returns the folder of its files, which is beside its socket.
func startCluster(settings ...string) (*storetest.Cluster, string, error) {
	cluster, err := storetest.StartCluster(settings...)
	if err != nil {
		return nil, "", err
	}
	address, _ := url.Parse(cluster.URL) // it is valid
	return cluster, filepath.Join(address.Query().Get("host"), "data"), nil
}

const settingsFile = "postgresql.conf"

// fillPostgres keeps a cluster's files, without its settings.
func (o options) fillPostgres(ctx context.Context, folder string) error {
	cluster, files, err := startCluster("maintenance_work_mem = 1GB", "shared_buffers = 1GB", "fsync = off", "wal_level = minimal", "max_wal_senders = 0", "max_wal_size = 256MB")
	if err != nil {
		return err
	}
	defer cluster.Close()
	if err := o.catalogIn(cluster.URL).fill(ctx, o.rows, true); err != nil {
		return err
	}
	if err := cluster.Stop(); err != nil {
		return err
	}
	return errors.Join(os.Remove(filepath.Join(files, settingsFile)), copyFolder(ctx, files, folder))
}

// replaceData starts a cluster again on a data set's files.
func replaceData(ctx context.Context, cluster *storetest.Cluster, files, dataSet string) error {
	if err := cluster.Stop(); err != nil {
		return err
	}
	old, err := os.ReadDir(files)
	for _, entry := range old {
		if entry.Name() != settingsFile {
			err = errors.Join(err, os.RemoveAll(filepath.Join(files, entry.Name())))
		}
	}
	if err := errors.Join(err, copyFolder(ctx, dataSet, files)); err != nil {
		return err
	}
	return cluster.Start()
}
