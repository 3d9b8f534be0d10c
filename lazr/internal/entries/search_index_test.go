package entries_test

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"
	"golang.org/x/sync/errgroup"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func textsIn(t *testing.T, s *lazrtest.Server, table string) (texts []string) {
	t.Helper()
	require.NoError(t, s.Instance.DB.Bun(t.Context()).NewRaw("SELECT field || ': ' || body FROM lazr_search_"+table+" ORDER BY 1").Scan(t.Context(), &texts))
	if !s.Instance.DB.Postgres() {
		enginetest.Execute(t, s, fmt.Sprintf("INSERT INTO lazr_trigrams_%s (lazr_trigrams_%[1]s, rank) VALUES ('integrity-check', 1)", table))
	}
	return texts
}

func TestTheIndexFollowsEveryWrite(t *testing.T) {
	lazrtest.Each(t, memoApp(), func(t *testing.T, s *lazrtest.Server) {
		ctx, first, second := s.Context("ann"), &memo{Title: "One", Keywords: "Key"}, &memo{Title: "Two", BinderID: new(int64(1))}
		insertAll(t, s, &binder{ID: 1})
		insertAll(t, s, first, second)
		require.Equal(t, []string{"keywords: key", "title: one", "title: two"}, textsIn(t, s, "memos"))

		s.As("ann").PATCH("/1.0/memos/1").WithJSON(enginetest.Object{"title": "", "tags": []string{"Red", "Blue"}}).Expect().Status(209)
		require.NoError(t, lazr.Update(ctx, first, func() { first.Keywords = "Lock" }))
		refused := errors.New("refused")
		require.ErrorIs(t, lazr.Transact(ctx, func(ctx context.Context) error {
			return errors.Join(lazr.Update(ctx, second, func() { second.Title = "Undone" }), lazr.Insert(ctx, &memo{Title: "Undone"}), refused)
		}), refused)
		require.Equal(t, []string{"keywords: lock", "tags: red\nblue", "title: two"}, textsIn(t, s, "memos"))

		// An edit looks only at what it changed, and takes a method's text from the row as it now is.
		enginetest.Execute(t, s, "UPDATE memos SET title = 'By hand', keywords = 'Bolt' WHERE id = 1")
		require.NoError(t, lazr.Update(ctx, first, func() { first.Score++ }))
		require.Equal(t, []string{"keywords: bolt", "tags: red\nblue", "title: two"}, textsIn(t, s, "memos"))
		require.NoError(t, lazr.Reindex(ctx, first))
		enginetest.Execute(t, s, "UPDATE memos SET id = 50 WHERE id = 1")
		require.Equal(t, []int64{50}, searchAt(t, s.Anonymous(), "/1.0/memos", "hand"))

		require.NoError(t, lazr.Delete(ctx, &memo{ID: 50}))
		require.Equal(t, []string{"title: two"}, textsIn(t, s, "memos"))
		require.NoError(t, lazr.Delete(ctx, &binder{ID: 1}))
		require.Empty(t, textsIn(t, s, "memos"))
	})
}

func TestOnlyTheStartOfALongTextIsSearched(t *testing.T) {
	s := lazrtest.Start(t, memoApp())
	insertAll(t, s, &memo{Title: "first" + strings.Repeat("é", 128<<10) + "last", Keywords: "other"})
	assert.Len(t, searchAt(t, s.Anonymous(), "/1.0/memos", "first other"), 1)
	assert.Empty(t, searchAt(t, s.Anonymous(), "/1.0/memos", "last"))
}

// label has a text key, and texts that each test chooses among.
type label struct {
	bun.BaseModel `bun:"table:labels"`

	Code       string `bun:",pk" lazr:"code"`
	ID         int64  `lazr:"id"`
	Name, Note string
}

const labelTable = "CREATE TABLE labels (code VARCHAR(20) PRIMARY KEY, id BIGINT, name {{text}}, note {{text}});\n"

func labelApp(searched ...string) app.App {
	return enginetest.OwnApp(labelTable+enginetest.TextIndexOf[label](), func(api *lazr.API) { declareLabels(api, searched...) })
}

func declareLabels(api *lazr.API, searched ...string) {
	options := []lazr.Option{lazr.Visible(lazr.SignedIn)}
	for _, name := range searched {
		options = append(options, lazr.Searchable(name, func(l *label, _ context.Context) (string, error) {
			return map[string]string{"name": l.Name, "note": l.Note}[name], nil
		}))
	}
	lazr.Collection[label](api, "labels")
	lazr.Entry[label](api, "label", "/labels/{code}", options...)
}

func insertUnindexed(t *testing.T, s *lazrtest.Server, count int64) (labels []label) {
	for i := range count {
		labels = append(labels, label{Code: fmt.Sprintf("%03d", i), ID: i, Name: fmt.Sprintf("name%d.", i), Note: "Noted"})
	}
	enginetest.Execute(t, s, "?", s.Instance.DB.Bun(t.Context()).NewInsert().Model(&labels))
	return labels
}

func TestTheIndexFollowsWhatIsDeclared(t *testing.T) {
	lazrtest.Each(t, labelApp(), func(t *testing.T, s *lazrtest.Server) {
		const count = 130 // over one step
		labels := insertUnindexed(t, s, count)
		restart := func(searched ...string) { s = lazrtest.StartWith(t, labelApp(searched...), s.Options) }
		found := func(text string) []int64 { return searchAt(t, s.As("ann"), "/1.0/labels?ws.size=200", text) }

		var servers errgroup.Group
		for range 3 {
			servers.Go(func() error {
				instance, err := labelApp("name", "note").Open(t.Context(), s.Options)
				if err != nil {
					return err
				}
				return instance.Close()
			})
		}
		require.NoError(t, servers.Wait())
		require.Len(t, textsIn(t, s, "labels"), 2*count)

		restart("name")
		assert.Equal(t, []int64{129}, found("name129."))
		assert.Empty(t, found("noted"))
		assert.Len(t, textsIn(t, s, "labels"), count)

		restart()
		require.NoError(t, lazr.Update(s.Context("ann"), &labels[7], func() { labels[7].Name = "unwatched" }))
		restart("name")
		assert.Equal(t, []int64{7}, found("unwatched"))

		enginetest.Execute(t, s, "UPDATE labels SET name = 'by hand' WHERE id = 8")
		restart("name")
		assert.Empty(t, found("hand"), "a complete index is not gone through again")
		enginetest.Execute(t, s, "UPDATE lazr_searched_labels SET complete = FALSE")
		restart("name")
		assert.Equal(t, []int64{8}, found("hand"))
	})
}

// fillLabels starts a server that indexes their names, and stops it. It returns the log, and how many queries that took.
func fillLabels(t *testing.T, options app.Options, meet func(*label) error) (log string, queries int64, err error) {
	var logged bytes.Buffer
	options.Logger = slog.New(slog.NewTextHandler(&logged, nil))
	instance, err := enginetest.OwnApp(labelTable+enginetest.TextIndexOf[label](), func(api *lazr.API) {
		lazr.Entry[label](api, "label", "/labels/{code}", lazr.Visible(lazr.Anyone),
			lazr.Searchable("name", func(l *label, _ context.Context) (string, error) { return l.Name, meet(l) }))
	}).Open(t.Context(), options)
	if err != nil {
		return logged.String(), 0, err
	}
	return logged.String(), instance.DB.Statements(), instance.Close()
}

// fillState is whether the index is complete, and on PostgreSQL whether it gathers texts.
func fillState(t *testing.T, s *lazrtest.Server) (complete, gathers bool) {
	db := s.Instance.DB.Bun(t.Context())
	require.NoError(t, db.NewRaw("SELECT complete FROM lazr_searched_labels").Scan(t.Context(), &complete))
	if s.Instance.DB.Postgres() {
		require.NoError(t, db.NewRaw("SELECT reloptions <> '{fastupdate=off}' FROM pg_class WHERE oid = 'lazr_trigrams_labels'::regclass").Scan(t.Context(), &gathers))
	}
	return complete, gathers
}

func TestAFillThatIsStoppedGoesOnInFewQueries(t *testing.T) {
	lazrtest.Each(t, labelApp(), func(t *testing.T, s *lazrtest.Server) {
		const count = 350
		insertUnindexed(t, s, count)
		stopped := errors.New("stopped")
		_, _, err := fillLabels(t, s.Options, func(l *label) error { return map[int64]error{150: stopped}[l.ID] })
		require.ErrorIs(t, err, stopped)
		require.Len(t, textsIn(t, s, "labels"), 100)
		complete, gathers := fillState(t, s)
		require.Equal(t, []bool{false, s.Instance.DB.Postgres()}, []bool{complete, gathers})

		log, filling, err := fillLabels(t, s.Options, func(*label) error { return nil })
		require.NoError(t, err)
		assert.Contains(t, log, `msg="indexing text for search" type=label fields=[name] done=0 entries=350`)
		assert.Contains(t, log, `msg="indexed text for search" type=label fields=[name] entries=350`)
		require.Len(t, textsIn(t, s, "labels"), count)
		complete, gathers = fillState(t, s)
		require.Equal(t, []bool{true, false}, []bool{complete, gathers})

		log, plain, err := fillLabels(t, s.Options, func(*label) error { return stopped })
		require.NoError(t, err)
		assert.NotContains(t, log, "text for search")
		assert.Less(t, filling-plain, int64(count/5), "statements")
	})
}

func TestALongReadHoldsUpNoFill(t *testing.T) {
	t.Parallel()
	s := lazrtest.StartWith(t, labelApp(), app.Options{DB: storetest.Postgres(t)})
	insertUnindexed(t, s, 130)
	reader, err := s.Instance.DB.Bun(t.Context()).BeginTx(t.Context(), nil)
	require.NoError(t, err)
	log, _, err := fillLabels(t, s.Options, func(l *label) (err error) {
		if l.ID == 129 { // by when the index gathers
			_, err = reader.ExecContext(t.Context(), "SELECT count(*) FROM lazr_search_labels WHERE body LIKE '%name%'")
		}
		return err
	})
	require.NoError(t, errors.Join(err, reader.Rollback()))
	assert.Contains(t, log, "searches may be slower until a server starts again")

	s = lazrtest.StartWith(t, labelApp("name"), s.Options)
	assert.Equal(t, []int64{129}, searchAt(t, s.As("ann"), "/1.0/labels", "name129."))
	complete, gathers := fillState(t, s)
	assert.Equal(t, []bool{true, false}, []bool{complete, gathers})
}

// stamp has a key of two parts, and is deleted softly.
type stamp struct {
	Album   uuid.UUID      `bun:",pk" lazr:"album"`
	ID      int64          `bun:",pk" lazr:"id"`
	Caption sql.NullString `lazr:"caption,searchable"`
	Deleted time.Time      `bun:",soft_delete,nullzero"`
}

func TestTheIndexTakesAnyKeyAndKeepsWhatIsDeletedSoftly(t *testing.T) {
	const table = "CREATE TABLE stamps (album UUID, id BIGINT, caption {{text}}, deleted {{time}}, PRIMARY KEY (album, id));\n"
	a := enginetest.OwnApp(table+enginetest.TextIndexOf[stamp](), func(api *lazr.API) {
		lazr.Collection[stamp](api, "stamps")
		lazr.Entry[stamp](api, "stamp", "/stamps/{album}/{id}", lazr.Visible(lazr.Anyone))
	})
	lazrtest.Each(t, a, func(t *testing.T, s *lazrtest.Server) {
		one, other := uuid.UUID{0xa1}, uuid.UUID{0xb2}
		for id := range int64(6) {
			insertAll(t, s, &stamp{Album: one, ID: id, Caption: sql.NullString{String: fmt.Sprint("Blue", id), Valid: true}}, &stamp{Album: other, ID: id, Caption: sql.NullString{String: "blue"}})
		}
		found := func(text string) []int64 { return searchAt(t, s.Anonymous(), "/1.0/stamps?ws.size=1", text) }
		require.NoError(t, lazr.Delete(s.Context("ann"), &stamp{Album: one, ID: 2}))
		assert.Equal(t, []int64{0, 1, 3, 4, 5}, found("blue"))
		assert.Empty(t, found("blue2"))

		enginetest.Execute(t, s, "DELETE FROM lazr_search_stamps; DELETE FROM lazr_searched_stamps")
		enginetest.Execute(t, s, "UPDATE stamps SET album = ? WHERE album = ?", strings.ToUpper(one.String()), one)
		s = lazrtest.StartWith(t, a, s.Options)
		enginetest.Execute(t, s, "UPDATE stamps SET deleted = NULL; DELETE FROM stamps WHERE id = 4")
		assert.Equal(t, []int64{2}, found("blue2"))
		assert.Equal(t, []int64{0, 1, 2, 3, 5}, found("blue"))
		assert.Len(t, textsIn(t, s, "stamps"), 5)
	})
}

func TestTheIndexCrossesInABackup(t *testing.T) {
	a := labelApp("name")
	s := lazrtest.Start(t, a)
	insertAll(t, s, &label{Code: "007", ID: 1, Name: "Zürich"})
	for i, source := range []string{storetest.Postgres(t), storetest.SQLite(t)} {
		var backup bytes.Buffer
		require.NoError(t, s.Instance.DB.Backup(t.Context(), &backup))
		restore := a.Command()
		restore.SetArgs([]string{"restore", "-", "--db", source})
		restore.SetIn(&backup)
		restore.SetOut(io.Discard)
		require.NoError(t, restore.ExecuteContext(t.Context()))
		s = lazrtest.StartWith(t, a, app.Options{DB: source})
		insertAll(t, s, &label{Code: fmt.Sprint(i), ID: 2, Name: "Bern"})
		assert.Equal(t, []int64{1}, searchAt(t, s.As("ann"), "/1.0/labels", "zurich"))
		assert.Len(t, searchAt(t, s.As("ann"), "/1.0/labels", "bern"), i+1)
		assert.Len(t, textsIn(t, s, "labels"), i+2)
		complete, gathers := fillState(t, s)
		assert.Equal(t, []bool{true, false}, []bool{complete, gathers})
	}
}

func TestAMissingIndexHasARemedy(t *testing.T) {
	const remedy = `there is no table lazr_search_labels for its searchable text; run the command "migration new search"`
	declare := func(api *lazr.API) { declareLabels(api, "name") }
	storetest.Each(t, func(t *testing.T, source string) {
		_, err := enginetest.OwnApp(labelTable, declare).Open(t.Context(), app.Options{DB: source, Data: t.TempDir(), Logger: slog.New(slog.DiscardHandler)})
		require.ErrorContains(t, err, remedy)

		s := lazrtest.StartWith(t, enginetest.AppWith(lazr.Info{}, labelTable, declare), app.Options{DB: source})
		assert.Contains(t, s.Log(), "there is no table lazr_search_labels")
		insertAll(t, s, &label{Code: "a", Name: "written all the same"})
		s.As("ann").GET("/1.0/labels").WithQuery("ws.search", "same").Expect().Status(http.StatusInternalServerError)
	})
}

func TestMistakesInWhatIsSearchable(t *testing.T) {
	type wrong struct {
		ID      int64  `bun:",pk" lazr:"id,searchable"`
		Derived string `bun:",scanonly" lazr:"derived,searchable"`
		Guarded string `lazr:"guarded,searchable"`
		Special string `lazr:"special,searchable,only=rare"`
		Twice   string `lazr:"twice,searchable"`
		Ruled   string `lazr:"ruled"`
	}
	type twin struct {
		bun.BaseModel `bun:"table:wrongs"`

		ID   int64  `bun:",pk" lazr:"id"`
		Name string `lazr:"name,searchable"`
	}
	text := func(*wrong, context.Context) (string, error) { return "", nil }
	api := lazr.NewAPI(lazr.Info{})
	lazr.Entry[wrong](api, "wrong", "/wrongs/{id}", lazr.Subtype("rare", func(*wrong) bool { return true }),
		lazr.Field("derived", lazr.FromSQL(func(lazr.Caller) lazr.SQL { return lazr.Expr("''") })),
		lazr.Field("guarded", lazr.Visible(lazr.FuncRule("some", func(context.Context, lazr.Caller, *wrong) (bool, error) { return true, nil }))),
		lazr.Searchable("twice", text), lazr.Searchable("it's", text), lazr.Searchable("ruled", text, lazr.Visible(lazr.Admins)), lazr.Searchable("late", text),
		lazr.Searchable("made", text, lazr.MadeFrom("ruled", "derived", "absent")))
	lazr.Extend[wrong](api, lazr.Computed("late", text))
	lazr.Entry[twin](api, "twin", "/twins/{id}")
	_, err := api.Describe()
	for _, want := range []string{
		"field ID: a int64 is not a string or a list of strings", "field Derived: SQL computes it", "field Guarded: a query cannot tell who may read it",
		"field Special: only a subtype has it", `"twice" is searchable twice`, `"it's" cannot be its name`, "ruled: it is the text of a field",
		`lazr.Searchable("late") is declared before it`, "has the text index lazr_search_wrongs already",
		`lazr.MadeFrom names "derived", which is not stored`, `lazr.MadeFrom names "absent"`,
	} {
		assert.ErrorContains(t, err, want)
	}
}
