package storetest

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib" // the driver
)

// findPostgres returns the folder of the server's programs, which Debian keeps off the path.
func findPostgres() (string, bool) {
	if installed, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(installed) > 0 {
		return filepath.Dir(installed[len(installed)-1]), true
	}
	initdb, err := exec.LookPath("initdb")
	return filepath.Dir(initdb), err == nil
}

// cluster is shared by the tests of a process, since starting one takes a second.
var cluster struct {
	once     sync.Once
	source   string
	err      error
	lifeline io.Closer // held open until the process ends
}

func sharedCluster(programs string) (string, error) {
	cluster.once.Do(func() { cluster.source, cluster.lifeline, cluster.err = startCluster(programs) })
	return cluster.source, cluster.err
}

// supervisor runs a cluster until its standard input closes, as it does however the
// tests end. It prefers a language's collation, under which text sorts unlike SQLite's.
const supervisor = `
bin=$1 dir=$2
cd "$dir" || exit
create() { "$bin/initdb" -D data -U test -A trust -E UTF8 --no-locale --no-sync "$@"; }
create --locale-provider=icu --icu-locale=en || create
("$bin/postgres" -D data -k "$dir" -c listen_addresses= -c fsync=off -c max_connections=300; touch stopped) </dev/null &
read -r _
while [ -e log ] && [ ! -e stopped ]; do "$bin/pg_ctl" -D data -m immediate stop || sleep 1; done
wait
rm -rf "$dir"/* "$dir"
`

func startCluster(programs string) (source string, lifeline io.Closer, err error) {
	dir, err := os.MkdirTemp("/tmp", "pg") // $TMPDIR may be private, or too long for a socket's path
	if err != nil {
		return "", nil, err
	}
	server := exec.Command("sh", "-c", supervisor, "sh", programs, dir)
	if err := detach(server, dir); err != nil {
		return "", nil, errors.Join(err, os.Remove(dir))
	}
	log, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		return "", nil, err
	}
	defer log.Close()
	server.Stdout, server.Stderr = log, log
	if lifeline, err = server.StdinPipe(); err == nil {
		err = server.Start()
	}
	if err != nil {
		return "", nil, err
	}
	source = "postgres:///postgres?user=test&host=" + url.QueryEscape(dir)
	for deadline := time.Now().Add(2 * time.Minute); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		// An extension belongs to the whole database, so the schemas share it.
		if err = execute(source, "CREATE EXTENSION IF NOT EXISTS pg_trgm"); err == nil {
			return source, lifeline, nil
		}
		if _, err := os.Stat(filepath.Join(dir, "stopped")); err == nil {
			break
		}
	}
	output, _ := os.ReadFile(log.Name())
	return "", lifeline, fmt.Errorf("PostgreSQL did not start: %w\n%s", err, output)
}
