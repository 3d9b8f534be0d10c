package entries_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/describe"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

type Org struct {
	ID int64 `bun:",pk" lazr:"id"`
}

type Doc struct {
	ID       int64 `bun:",pk,autoincrement" lazr:"id"`
	OrgID    int64
	Org      *Org      `lazr:"org,writable" bun:"rel:belongs-to"`
	Title    string    `lazr:"title,writable"`
	Note     string    `lazr:"note"`
	Picture  lazr.File `lazr:"picture,writable"`
	Password string
}

type Remark struct {
	ID    int64 `bun:",pk,autoincrement" lazr:"id"`
	DocID int64
	Doc   *Doc `lazr:"doc,writable" bun:"rel:belongs-to"`
}

// Usage comes from a source that asks no rule.
type Usage struct {
	Org  *Org   `lazr:"org"`
	Kind string `lazr:"kind"`
}

type Somewhere struct {
	Org *Org  `lazr:"org"`
	ID  int64 `lazr:"id"` // which no rule has been asked about
}

func (s Somewhere) key() int64 {
	if s.Org != nil {
		return s.Org.ID
	}
	return s.ID
}

type Docs struct{}

func (Docs) Add(ctx context.Context, in Somewhere) (*Doc, error) {
	doc := &Doc{OrgID: in.key(), Password: "hunter2"}
	return doc, lazr.Insert(ctx, doc)
}

func (*Doc) Copy(ctx context.Context, in Somewhere) (*Doc, error) { return Docs{}.Add(ctx, in) }

func (d *Doc) Move(_ context.Context, in Somewhere) error {
	d.OrgID = in.key()
	return nil
}

func (d *Doc) MoveBySQL(ctx context.Context, in Somewhere) error {
	_, err := lazr.DB(ctx).ExecContext(ctx, "UPDATE docs SET org_id = ? WHERE id = ?", in.key(), d.ID)
	return err
}

func (d *Doc) MoveAndRemark(ctx context.Context, in Somewhere) (*Remark, error) {
	d.OrgID = in.key()
	return d.Remark(ctx, lazr.None{})
}

func (d *Doc) Remark(ctx context.Context, _ lazr.None) (*Remark, error) {
	remark := &Remark{Doc: d}
	return remark, lazr.Insert(ctx, remark)
}

func (d *Doc) Shred(ctx context.Context, _ lazr.None) error { return lazr.Delete(ctx, d) }

// Report puts documents where the engine cannot know to expect them, and reads past the rules.
func (Docs) Report(ctx context.Context, _ lazr.None) (map[string]any, error) {
	var docs []*Doc
	err := lazr.DB(ctx).NewSelect().Model(&docs).Order("id").Scan(ctx)
	type wrapped struct {
		*Doc
		Rank int `json:"rank"`
	}
	return map[string]any{"all": docs, "copy": *docs[0], "n": 1, "deep": []any{struct {
		Doc     *Doc `json:"doc"`
		Skipped *Doc `json:"-"`
		Wrapped wrapped
	}{docs[0], docs[0], wrapped{docs[0], 3}}}}, err
}

func (d *Doc) Self(context.Context) (any, error) { return d, nil }

func roleIn(who, column string, writes bool) lazr.Rule {
	return lazr.SQLRule(who, func(c lazr.Caller) lazr.SQL {
		return lazr.Expr(column+" IN (SELECT org_id FROM roles WHERE roles.name = ? AND (writes OR NOT ?))", c.Name, writes)
	})
}

var docWriters, docReaders = roleIn("its organisation's writers", "org_id", true), roleIn("its organisation's members", "org_id", false)

func trackerApp(more ...lazr.Option) app.App {
	const schema = `CREATE TABLE orgs (id BIGINT PRIMARY KEY); INSERT INTO orgs VALUES (1), (2), (3);
		CREATE TABLE roles (name {{text}}, org_id BIGINT, writes BOOLEAN);
		INSERT INTO roles VALUES ('one', 1, TRUE), ('one', 2, FALSE), ('two', 2, TRUE), ('two', 3, TRUE);
		CREATE TABLE docs (id {{id}}, org_id BIGINT NOT NULL REFERENCES orgs (id), title {{text}}, note {{text}}, picture {{text}} REFERENCES lazr_files (id), password {{text}});
		CREATE TABLE remarks (id {{id}}, doc_id BIGINT NOT NULL REFERENCES docs (id) ON DELETE CASCADE);
		INSERT INTO docs (org_id, password) VALUES (1, 'hunter2'), (2, 'hunter2'), (3, 'hunter2');
		INSERT INTO remarks (doc_id) VALUES (1), (2), (3)`
	mayRemark := lazr.FuncRule("its document's writers", func(ctx context.Context, _ lazr.Caller, r *Remark) (bool, error) {
		return lazr.Require(ctx, docWriters, &Doc{ID: r.DocID}) == nil, nil
	})
	return kit.OwnApp(schema, func(api *lazr.API) {
		lazr.Entry[Org](api, "org", "/orgs/{id}", lazr.Visible(roleIn("its members", "id", false)))
		lazr.Collection[Doc](api, "docs", lazr.Factory("add", Docs.Add, lazr.Allow(lazr.SignedIn)), lazr.Read("report", Docs.Report),
			lazr.Factory("submit", Docs.Add, lazr.Allow(lazr.SignedIn), lazr.Afterwards(docReaders)))
		lazr.Entry[Doc](api, "doc", "/docs/{id}", append(more, lazr.Visible(docReaders), lazr.Editable(docWriters),
			lazr.Field("note", lazr.Visible(lazr.Admins)), lazr.Computed("itself", (*Doc).Self),
			lazr.Write("move", (*Doc).Move), lazr.Write("moveBySQL", (*Doc).MoveBySQL), lazr.Write("shred", (*Doc).Shred),
			lazr.Write("donate", (*Doc).Move, lazr.HandsOver()), lazr.Write("lend", (*Doc).Move, lazr.Afterwards(docReaders)),
			lazr.Factory("copy", (*Doc).Copy, lazr.Allow(lazr.SignedIn)), lazr.Factory("remark", (*Doc).Remark),
			lazr.Factory("moveAndRemark", (*Doc).MoveAndRemark, lazr.Afterwards(lazr.SignedIn)))...)
		lazr.Collection[Remark](api, "remarks")
		lazr.Entry[Remark](api, "remark", "/docs/{doc.id}/+remark/{id}", lazr.Editable(mayRemark))
		lazr.Collection[Usage](api, "usages")
		lazr.Entry[Usage](api, "usage", "/orgs/{org.id}/+usage/{kind}", lazr.Source(func(context.Context) ([]*Usage, error) {
			return []*Usage{{&Org{1}, "disk"}, {&Org{2}, "disk"}, {&Org{3}, "disk"}, {nil, "lost"}}, nil
		}))
	})
}

func call(client *httpexpect.Expect, target, operation string, arguments kit.Object) *httpexpect.Response {
	return client.POST("/1.0" + target + "/+op/" + operation).WithJSON(arguments).Expect()
}

func everythingSeenBy(client *httpexpect.Expect) string {
	return client.GET("/1.0/docs").Expect().Status(http.StatusOK).Body().Raw() + client.GET("/1.0/remarks").Expect().Status(http.StatusOK).Body().Raw()
}

func TestAWriteMustHoldAfterwards(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, trackerApp(), func(t *testing.T, s *lazrtest.Server) {
		one, toTwo := s.As("one"), kit.Object{"org": "/orgs/2"}
		before := everythingSeenBy(one) + everythingSeenBy(s.As("two"))
		kit.Refused(one.PATCH("/1.0/docs/1").WithJSON(toTwo).Expect(), http.StatusForbidden,
			"Nothing was changed, since the doc would then be out of your reach. It is for its organisation's writers.")
		one.PUT("/1.0/docs/1/org_link").WithJSON("/orgs/2").Expect().Status(http.StatusForbidden)
		one.PATCH("/1.0/docs/1/+remark/1").WithJSON(kit.Object{"doc": "/docs/2"}).Expect().Status(http.StatusForbidden)
		for _, operation := range []string{"move", "moveBySQL", "copy", "moveAndRemark"} {
			call(one, "/docs/1", operation, toTwo).Status(http.StatusForbidden)
		}
		call(one, "/docs", "add", toTwo).Status(http.StatusForbidden)
		kit.Refused(call(one, "/docs", "add", kit.Object{"id": 3}), http.StatusForbidden, "You may not make a doc that you cannot see, so nothing was changed.")
		call(one, "/docs", "submit", kit.Object{"id": 3}).Status(http.StatusForbidden)
		call(one, "/docs/1", "lend", kit.Object{"id": 3}).Status(http.StatusForbidden)
		err := lazr.Edit(s.Context("one"), &Doc{ID: 1}, func(draft *Doc) { draft.Org = &Org{2} })
		require.True(t, lazr.IsForbidden(err), err)
		require.Equal(t, before, everythingSeenBy(one)+everythingSeenBy(s.As("two")))

		call(one, "/docs", "submit", toTwo).Status(http.StatusCreated)
		call(one, "/docs/1", "lend", toTwo).Status(http.StatusOK)
		for _, operation := range []string{"donate", "shred"} {
			doc := call(one, "/docs/2", "copy", kit.Object{"id": 1}).Status(http.StatusCreated).Header("Location").Raw()
			call(one, strings.TrimPrefix(doc, s.URL+"/1.0"), operation, kit.Object{"id": 3}).Status(http.StatusOK)
		}
		s.As("two").GET("/1.0/docs").Expect().JSON().Object().HasValue("total_size", 5)
	})
}

func TestAHandOverNeitherFailsNorExcusesOtherChanges(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, trackerApp(lazr.Field("org", lazr.HandsOver())), func(_ *testing.T, s *lazrtest.Server) {
		s.As("one").PATCH("/1.0/docs/1").WithJSON(kit.Object{"org": "/orgs/2", "title": "Yours"}).Expect().Status(kit.ContentReturned)
		s.As("two").GET("/1.0/docs/1").Expect().JSON().Object().HasValue("title", "Yours")
	})
	lazrtest.Each(t, trackerApp(lazr.Field("title", lazr.HandsOver())), func(_ *testing.T, s *lazrtest.Server) {
		s.As("one").PATCH("/1.0/docs/1").WithJSON(kit.Object{"org": "/orgs/2", "title": "Yours"}).Expect().Status(http.StatusForbidden)
	})
	lazrtest.Each(t, trackerApp(lazr.Afterwards(docReaders)), func(_ *testing.T, s *lazrtest.Server) {
		call(s.As("one"), "/docs/1", "move", kit.Object{"id": 3}).Status(http.StatusForbidden)
		call(s.As("one"), "/docs", "add", kit.Object{"id": 2}).Status(http.StatusCreated)
		s.As("one").PATCH("/1.0/docs/1").WithJSON(kit.Object{"org": "/orgs/2"}).Expect().Status(kit.ContentReturned)
	})
}

func TestNoWritesOfOneTenantChangeWhatAnotherSees(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, trackerApp(), func(t *testing.T, s *lazrtest.Server) {
		random, one, two := rand.New(rand.NewPCG(13, 1)), s.As("one"), s.As("two")
		var docs, remarks []string
		pick := func(from ...string) string { return from[random.IntN(len(from))] }
		newStep := func() kit.Object {
			doc, org := pick(docs...), pick("1", "1", "2", "3")
			where := []kit.Object{{"org": "/orgs/" + org}, {"id": json.Number(org)}}[random.IntN(2)]
			steps := []kit.Object{
				{"method": "PATCH", "path": doc, "body": kit.Object{"org": "/orgs/" + org, "title": fmt.Sprint(random.Int())}},
				{"method": "PUT", "path": doc + "/org_link", "body": "/orgs/" + org},
				{"method": "PATCH", "path": pick(remarks...), "body": kit.Object{"doc": doc}},
				{"method": "PATCH", "path": pick(remarks...) + "/doc", "body": kit.Object{"org": "/orgs/" + org}},
				{"method": "POST", "path": "/docs/+op/add", "body": where},
				{"method": "POST", "path": doc + "/+op/" + pick("move", "moveBySQL", "moveAndRemark"), "body": where},
				{"method": "POST", "path": doc + "/+op/" + pick("copy", "remark", "remark", "shred"), "body": where},
			}
			return steps[random.IntN(len(steps))]
		}
		links := func(collection string) (paths []string) {
			for _, link := range one.GET("/1.0/"+collection).WithQuery("ws.size", 300).Expect().JSON().Path("$.entries[*].self_link").Array().Raw() {
				paths = append(paths, strings.TrimPrefix(link.(string), s.URL+"/1.0"))
			}
			return paths
		}
		before, outcomes := everythingSeenBy(two), map[int]int{}
		for range 150 {
			docs, remarks = append(links("docs"), "/docs/2", "/docs/3"), append(links("remarks"), "/docs/3/+remark/3")
			steps := []kit.Object{newStep(), newStep()}[:1+random.IntN(2)]
			request := one.POST("/1.0/+atomic").WithJSON(kit.Object{"steps": steps})
			if step := steps[0]; len(steps) == 1 {
				request = one.Request(step["method"].(string), "/1.0"+step["path"].(string)).WithJSON(step["body"])
			}
			status := kit.StatusOf(request.Expect())
			require.Less(t, status, http.StatusInternalServerError, steps)
			require.Equal(t, before, everythingSeenBy(two), steps)
			outcomes[status/100]++
		}
		require.Greater(t, min(outcomes[2], outcomes[4]), 20, "both writes and refusals were tried")
	})
}

func TestASourceEntryIsHiddenWithItsPath(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, trackerApp(), func(_ *testing.T, s *lazrtest.Server) {
		s.As("one").GET("/1.0/usages").Expect().JSON().Path("$.entries[*].org_link").IsEqual([]string{s.URL + "/1.0/orgs/1", s.URL + "/1.0/orgs/2"})
		s.As("one").GET("/1.0/orgs/3/+usage/disk").Expect().Status(http.StatusNotFound)
		s.As("two").GET("/1.0/orgs/3/+usage/disk").Expect().Status(http.StatusOK)
		s.Anonymous().GET("/1.0/usages").Expect().JSON().Object().HasValue("total_size", 0)
	})
}

func TestAnEntryWithinAPlainValueIsSentUnderItsRules(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, trackerApp())
	response := s.As("one").GET("/1.0/docs/+op/report").Expect().Status(http.StatusOK)
	response.Body().NotContains("hunter2").NotContains("Skipped")
	report := response.JSON().Object().HasValue("n", 1)
	first := kit.Object{"self_link": s.URL + "/1.0/docs/1", "note": describe.Redacted, "itself": s.URL + "/1.0/docs/1"}
	for _, path := range []string{"$.all[0]", "$.copy", "$.deep[0].doc", "$.deep[0].Wrapped"} {
		report.Path(path).Object().ContainsSubset(first)
	}
	report.Path("$.deep[0].Wrapped.rank").IsEqual(3)
	report.Path("$.all[2]").IsEqual(describe.Redacted)
	s.As("one").GET("/1.0/docs/1").Expect().JSON().Path("$.itself").Object().ContainsSubset(first)
}

func TestAnEntryCannotBeStoredWithinJSON(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, kit.EventApp())
	require.ErrorContains(t, lazr.Insert(s.Context("someone"), &kit.Event{Extra: []any{&kit.Event{}}}), "would be stored with all its fields")
}
