package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/store"
)

const (
	secret = "a server key that only this benchmark uses"
	// member is the account that every request is from. It is no administrator, and may edit
	// every charm only as a member of the team that owns it.
	member = "member"
	teams  = 50
)

// catalog is a service's database, which is full of charms unless the service is one of notes.
type catalog struct {
	options
	binary, prefix string // the service, and the start of its environment variables
	source         string // for store.Open
	postmaster     string // the process id of its PostgreSQL server, if it has one
	credentials    accounts.Credentials
}

func (o options) catalogIn(source string) *catalog {
	return &catalog{options: o, binary: o.gantry, prefix: "GANTRY", source: source}
}

func (c *catalog) command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, c.binary, args...)
	cmd.Env = append(os.Environ(), c.prefix+"_DB="+c.source, c.prefix+"_SECRET="+secret, socketsVariable+"="+c.scratch)
	return cmd
}

func (c *catalog) signIn(ctx context.Context) error {
	output, err := c.command(ctx, "token", "create", member).Output()
	if err != nil {
		return fmt.Errorf("making a token: %w", err)
	}
	return json.Unmarshal(output, &c.credentials)
}

// fill imports real charms, and copies them in turn until there are enough.
func (c *catalog) fill(ctx context.Context, rows int, whole bool) error {
	if err := complete(c.command(ctx, "user", "add", member)); err != nil {
		return err
	}
	if err := c.addOriginals(ctx); err != nil {
		return err
	}
	db, err := store.Open(ctx, c.source)
	if err != nil {
		return err
	}
	defer db.Close()
	execute := func(statement string, args ...any) {
		if err == nil {
			err = db.Write(ctx, func(ctx context.Context) error {
				_, err := db.Bun(ctx).ExecContext(ctx, statement, args...)
				return err
			})
		}
	}
	execute(addTeams, 1, teams, member)
	execute(`CREATE TABLE originals AS SELECT row_number() OVER (ORDER BY id) - 1 AS position, charms.* FROM charms;
		CREATE TABLE original_texts AS SELECT key1, field, body FROM lazr_search_charms;
		CREATE TABLE original_revisions AS SELECT r.* FROM charm_revisions AS r JOIN charms ON charms.id = charm_id AND number = revision;
		CREATE INDEX original_revisions_by_charm ON original_revisions (charm_id);
		CREATE INDEX originals_in_turn ON originals (position); CREATE INDEX original_texts_by_key ON original_texts (key1); DELETE FROM charms`)
	if db.Postgres() { // building it once is far quicker than keeping it up
		execute("DROP INDEX lazr_trigrams_charms")
	}
	const atOnce = 10_000
	for from := 1; from <= rows; from += atOnce {
		execute(copyCharms, from, min(rows, from+atOnce-1), teams)
		if whole {
			execute(copyTexts, from, min(rows, from+atOnce-1))
			execute(copyRevisions, from, min(rows, from+atOnce-1))
		}
	}
	execute("DROP TABLE originals; DROP TABLE original_texts; DROP TABLE original_revisions")
	if !db.Postgres() {
		return err
	}
	if execute("CREATE INDEX lazr_trigrams_charms ON lazr_search_charms USING gin (body gin_trgm_ops) WITH (fastupdate = off)"); err == nil {
		_, err = db.Bun(ctx).ExecContext(ctx, "VACUUM ANALYZE") // as autovacuum soon would
	}
	return err
}

func (c *catalog) addOriginals(ctx context.Context) error {
	if c.charms == "" {
		demo, err := c.serve(ctx, "--demo")
		if err == nil {
			demo.stop()
		}
		return err
	}
	// A real collection can have some that are refused, and the rest will do.
	if output, _ := c.command(ctx, "import", c.charms, "--owner", member, "--series", "noble").CombinedOutput(); !strings.Contains(string(output), "\nadded ") {
		return fmt.Errorf("importing %s: %s", c.charms, output)
	}
	return nil
}

const (
	numbers = "WITH RECURSIVE numbers (n) AS (SELECT ?0 UNION ALL SELECT n + 1 FROM numbers WHERE n < ?1) "
	inTurn  = " FROM numbers JOIN originals ON position = n % (SELECT count(*) FROM originals) "

	addTeams = numbers + `INSERT INTO people (name, display_name, is_team, date_created)
		SELECT 'team-' || n, 'Team ' || n, TRUE, date_created FROM numbers, people WHERE name = ?2;
		INSERT INTO memberships (team_id, member_id, status, last_changed_by_id, date_changed)
		SELECT team.id, person.id, 'APPROVED', person.id, person.date_created FROM people AS team, people AS person WHERE team.name LIKE 'team-%' AND person.name = ?2`

	copyCharms = numbers + `INSERT INTO charms (id, owner_id, series, name, status, is_featured, downloads, date_created, revision, is_official,
			store_url, is_subordinate, archive, summary, description, provides, requires, test_results, qa_answers, options)
		SELECT n, team.id, series, originals.name || '-c' || n, 'UNREVIEWED', FALSE, n * 31 % 1000, originals.date_created, 0, FALSE,
			'cs:~' || team.name || '/' || series || '/' || originals.name || '-c' || n || '-0', is_subordinate, archive, summary, description,
			provides, requires, test_results, qa_answers, options` + inTurn + `JOIN people AS team ON team.name = 'team-' || (1 + n % ?2) ORDER BY n`

	// Charmworld's search reads these.
	copyRevisions = numbers + `INSERT INTO charm_revisions (charm_id, number, was_official, date_created, digest, archive, branch, file_revision, is_subordinate,
			summary, description, maintainers, categories, provides, requires, peers, files, source, warnings, options)
		SELECT n, 0, FALSE, r.date_created, r.digest, r.archive, r.branch, r.file_revision, r.is_subordinate, r.summary, r.description, r.maintainers,
			r.categories, r.provides, r.requires, r.peers, r.files, r.source, r.warnings, r.options` + inTurn + "JOIN original_revisions AS r ON charm_id = originals.id ORDER BY n"

	copyTexts = numbers + "INSERT INTO lazr_search_charms (key1, field, body) SELECT n, field, body" + inTurn + "JOIN original_texts ON key1 = originals.id ORDER BY n"
)
