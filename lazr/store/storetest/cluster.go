package storetest

import (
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
cd "$dir"
create() { "$bin/initdb" -D data -U test -A trust -E UTF8 --no-locale --no-sync "$@"; }
create --locale-provider=icu --icu-locale=en || create
"$bin/postgres" -D data -k "$dir" -c listen_addresses= -c fsync=off -c max_connections=300 </dev/null &
read -r _
kill -QUIT $!
wait
rm -rf "$dir"/* "$dir"
`

func startCluster(programs string) (source string, lifeline io.Closer, err error) {
	parent := os.TempDir()
	command := []string{"sh", "-c", supervisor, "sh", programs}
	if os.Geteuid() == 0 { // PostgreSQL refuses to run as root
		parent, command = "/tmp", append([]string{"runuser", "-u", "nobody", "--"}, command...)
	}
	dir, err := os.MkdirTemp(parent, "pg")
	if err != nil {
		return "", nil, err
	}
	if os.Geteuid() == 0 {
		if output, err := exec.Command("chown", "nobody", dir).CombinedOutput(); err != nil {
			return "", nil, fmt.Errorf("%w: %s", err, output)
		}
	}
	log, err := os.Create(filepath.Join(dir, "log"))
	if err != nil {
		return "", nil, err
	}
	defer log.Close()
	server := exec.Command(command[0], append(command[1:], dir)...)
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
	}
	output, _ := os.ReadFile(log.Name())
	return "", lifeline, fmt.Errorf("PostgreSQL did not start: %w\n%s", err, output)
}
