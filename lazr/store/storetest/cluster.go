package storetest

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	_ "github.com/jackc/pgx/v5/stdlib" // the driver
)

var errNoPostgres = errors.New("PostgreSQL's server is not installed")

// findPostgres returns the folder of the server's programs, which Debian keeps off the path.
func findPostgres() (string, error) {
	if installed, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(installed) > 0 {
		return filepath.Dir(installed[len(installed)-1]), nil
	}
	initdb, err := exec.LookPath("initdb")
	if err != nil {
		return "", errNoPostgres
	}
	return filepath.Dir(initdb), nil
}

// Cluster is a throwaway PostgreSQL server that listens only on a socket of its own. It ends
// with the process at the latest, however that ends.
type Cluster struct {
	URL string // of an empty database

	dir        string
	supervisor *exec.Cmd
	orders     io.WriteCloser
	statuses   *bufio.Scanner
}

// supervisor runs pg_ctl for each line of its input, and cleans up when that closes. It prefers
// a language's collation, under which text sorts unlike SQLite's.
const supervisor = `
bin=$1 dir=$2
cd "$dir" || exit
trap '' PIPE
exec 2>>log
create() { "$bin/initdb" -D data -U test -A trust -E UTF8 --no-locale --no-sync "$@" >&2; }
create --locale-provider=icu --icu-locale=en || create
printf '%s\n' "listen_addresses = ''" "unix_socket_directories = '$dir'" "$3" >>data/postgresql.conf
while read -r order; do
	"$bin/pg_ctl" -D data -t 120 $order </dev/null >&2
	echo $?
done
"$bin/pg_ctl" -D data -m immediate stop >&2
rm -rf "$dir"
`

// StartCluster starts a server, with some lines for its postgresql.conf.
func StartCluster(settings ...string) (*Cluster, error) {
	programs, err := findPostgres()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("/tmp", "pg") // $TMPDIR may be private, or too long for a socket's path
	if err != nil {
		return nil, err
	}
	c := &Cluster{
		URL: "postgres:///postgres?user=test&host=" + url.QueryEscape(dir), dir: dir,
		supervisor: exec.Command("sh", "-c", supervisor, "sh", programs, dir, strings.Join(settings, "\n")),
	}
	if err := c.supervise(); err != nil {
		return nil, errors.Join(err, os.Remove(dir))
	}
	if err := c.Start(); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c *Cluster) supervise() error {
	statuses, err := c.supervisor.StdoutPipe()
	if err == nil {
		c.orders, err = c.supervisor.StdinPipe()
	}
	if err == nil {
		err = detach(c.supervisor, c.dir)
	}
	if err != nil {
		return err
	}
	c.statuses = bufio.NewScanner(statuses)
	return c.supervisor.Start()
}

func (c *Cluster) control(order string) error {
	if _, err := fmt.Fprintln(c.orders, order); err == nil && c.statuses.Scan() && c.statuses.Text() == "0" {
		return nil
	}
	log, _ := os.ReadFile(filepath.Join(c.dir, "log"))
	return fmt.Errorf("pg_ctl %s failed:\n%s", order, log)
}

// Start starts the server again, and waits until it takes connections.
func (c *Cluster) Start() error { return c.control("start") }

// Stop shuts the server down in good order, ending any transactions.
func (c *Cluster) Stop() error { return c.control("stop -m fast") }

// Crash stops the server at once, so that it must recover when it starts.
func (c *Cluster) Crash() error { return c.control("stop -m immediate") }

// Close stops the server and removes its data.
func (c *Cluster) Close() error { return errors.Join(c.orders.Close(), c.supervisor.Wait()) }
