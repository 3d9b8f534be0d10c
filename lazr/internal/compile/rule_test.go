package compile_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

// describeWith gives a rule to an operation on the forum's posts.
func describeWith(rule lazr.Rule) (string, error) {
	api := lazr.NewAPI(lazr.Info{Strict: true, Versions: []string{"1.0", "devel"}})
	kit.DeclareForum(api)
	lazr.Extend[kit.Post](api, lazr.Write("try", func(*kit.Post, context.Context, lazr.None) error { return nil }, lazr.Allow(rule)))
	described, err := api.Describe()
	if err != nil {
		return "", err
	}
	operations := described.Versions[0].Entry("post").Operations
	return operations[len(operations)-1].Allowed, nil
}

func TestRulesWriteTheirOwnSentences(t *testing.T) {
	author, open, member := lazr.CallerIs("author"), lazr.FieldIs("is_open", true), lazr.CallerIn("board.members")
	for want, rule := range map[string]lazr.Rule{
		"its author":                 lazr.CallerIs("AuthorID"),
		"its parent's board's owner": lazr.CallerIs("parent.board.owner"),
		"its author, its board's members or administrators":           lazr.AnyOf(lazr.AnyOf(author, member), lazr.Admins),
		"anyone while its board is not private":                       lazr.FieldIs("board.is_private", false),
		"its author while it is not open":                             lazr.AllOf(author, lazr.Not(open)),
		"anyone while its parent is set":                              lazr.Not(lazr.FieldIs("parent", nil)),
		"anyone but its author":                                       lazr.Not(author),
		"whoever may see its parent":                                  lazr.CanSee("parent"),
		"its board's keepers":                                         lazr.Through("board", lazr.Named("its keepers", lazr.CallerIs("owner"))),
		"anyone while it is open, or its author":                      lazr.AnyOf(open, author),
		`anyone signed in while its state is "On Shelf" or "On Loan"`: lazr.AllOf(lazr.SignedIn, lazr.FieldIs("state", "IN", kit.State("OUT"))),
		"(its author or administrators) while it is open":             lazr.AllOf(lazr.AnyOf(author, lazr.Admins), open),
		"whoever counts as its author and as its board's members":     lazr.AllOf(author, member),
		"anyone while it is open or its votes is 3":                   lazr.AnyOf(open, lazr.FieldIs("votes", 3)),
	} {
		got, err := describeWith(rule)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestMistakesInRulesStopTheService(t *testing.T) {
	inGo := lazr.FuncRule("some", func(context.Context, lazr.Caller, *kit.Post) (bool, error) { return true, nil })
	for want, rule := range map[string]lazr.Rule{
		`"board.ownr": enginetest.Board has no stored field or relation "ownr"`: lazr.CallerIs("board.ownr"),
		`"title.name": title is a value, so nothing can follow it`:              lazr.CallerIs("title.name"),
		`"board": it must end at an accounts.Account`:                           lazr.CallerIs("board"),
		`"title": it must end at an accounts.Account`:                           lazr.CallerIs("title"),
		`it goes through a collection; use lazr.CallerIn`:                       lazr.CallerIs("board.members"),
		`it goes through no collection; use lazr.CallerIs`:                      lazr.CallerIn("author"),
		`the field cannot be "LOST": Invalid value`:                             lazr.FieldIs("state", "LOST"),
		`the field cannot be "yes"`:                                             lazr.FieldIs("is_open", "yes"),
		`the field cannot be <nil>`:                                             lazr.FieldIs("title", nil),
		`only text, numbers, booleans and enums are compared`:                   lazr.FieldIs("date_created", time.Now()),
		`it leads to a *enginetest.Board, not a int`:                            lazr.FieldIs("board", 1),
		`it must end at a link or a collection`:                                 lazr.CanSee("title"),
		`no rule in SQL says who may edit a person`:                             lazr.CanEdit("author"),
		`the lazr.FuncRule "some" cannot be part of a rule that is SQL`:         lazr.AnyOf(lazr.Admins, inGo),
		`a rule within another is nil`:                                          lazr.Not(nil),
		`must end at links to one type`:                                         lazr.Agrees("parent.board", "author"),
		`it must lead from a seat to a post`:                                    lazr.LinkedFrom[kit.Seat]("Board", lazr.Anyone),
		`"second"`:                                                              lazr.AnyOf(lazr.CallerIs("first"), lazr.CallerIs("second")),
		`has no rules`:                                                          lazr.AllOf(),
	} {
		_, err := describeWith(rule)
		assert.ErrorContains(t, err, want)
	}
}

type folder struct {
	ID       int64 `bun:",pk" lazr:"id"`
	ParentID *int64
	Parent   *folder   `lazr:"parent" bun:"rel:belongs-to"`
	Kind     kit.State `lazr:"kind"`
	Made     string    `lazr:"made,created"`
	Touched  time.Time `lazr:"touched,changed,writable"`
	By       string    `lazr:"by,creator"`
	Size     int       `lazr:"size,sortable=nocase" default:"big"`
	Gone     time.Time `bun:",soft_delete"`
	Children []*folder `lazr:"children,writable" bun:"rel:has-many,join:id=parent_id"`
}

type unkeyed struct {
	ID      int64   `bun:",pk" lazr:"id,unique"`
	Folder  *folder `bun:"rel:belongs-to"`
	OtherID string
	Other   *folder `bun:"rel:belongs-to"`
}

type unjoined struct {
	ID     int64        `bun:",pk" lazr:"id"`
	Labels []*kit.Label `bun:"m2m:nowhere"`
}

func TestMistakesInModelsAndCreationStopTheService(t *testing.T) {
	api := lazr.NewAPI(lazr.Info{Strict: true})
	lazr.Collection[folder](api, "folders", lazr.Create("make", lazr.Allow(lazr.CallerIs("ID"))), lazr.CreateBy("absent"))
	lazr.Entry[folder](api, "folder", "/folders/{id}", lazr.Visible(lazr.CanSee("parent")), lazr.Editable(lazr.Admins), lazr.Field("kind", lazr.Create("never")))
	lazr.Entry[unjoined](api, "unjoined", "/unjoined/{id}", lazr.Visible(lazr.Anyone))
	lazr.Table[accounts.Account](api)
	lazr.Entry[unkeyed](api, "unkeyed", "/unkeyed/{id}", lazr.Visible(lazr.Anyone))
	_, err := api.Describe()
	for _, want := range []string{
		"the rule depends on itself", "factory operation make: the rule is about an entry's row, and here there is none", `lazr.CreateBy("absent") names no factory`,
		"nothing would set kind", "field Kind: lazr.Create and lazr.CreateBy are for a collection", "field Made: created and changed are each for a stored time.Time",
		"field Touched: the engine sets it", "field By: a string cannot be the caller", "field Size: only text has letter case", `field Size: its default "big" is not valid`,
		`field Gone: a row that is not deleted must have null there`, "field Children: only a many-to-many collection can be written",
		"declare one with lazr.Table", "nothing of a lazr.Table is published", "nothing would set the key ID", `the option "unique" is bun's`,
		"bun would join the two primary keys; give compile_test.unkeyed the field FolderID", "field Other: it joins a column of integers to one of another type",
	} {
		assert.ErrorContains(t, err, want)
	}
}

// judged is a rule, with the same in Go.
type judged struct {
	lazr.Rule
	passes func(caller lazr.Caller, p *kit.Post) bool
}

func atoms(all []*kit.Post) []judged {
	seated := func(c lazr.Caller, b *kit.Board, chairs bool) bool {
		return slices.ContainsFunc(b.Seats, func(s *kit.Seat) bool { return s.PersonID == c.ID && (s.Chairs || !chairs) })
	}
	sees := func(c lazr.Caller, b *kit.Board) bool {
		return b.Deleted.IsZero() && (!b.Private || b.OwnerID == c.ID || seated(c, b, false))
	}
	return []judged{
		{lazr.SignedIn, func(c lazr.Caller, _ *kit.Post) bool { return c.SignedIn() }},
		{lazr.CallerIs("author"), func(c lazr.Caller, p *kit.Post) bool { return p.AuthorID == c.ID }},
		{lazr.CallerIs("parent.author"), func(c lazr.Caller, p *kit.Post) bool { return p.Parent != nil && p.Parent.AuthorID == c.ID }},
		{lazr.CallerIn("board.members"), func(c lazr.Caller, p *kit.Post) bool { return p.Board.Deleted.IsZero() && seated(c, p.Board, false) }},
		{lazr.Through("board.Seats", lazr.AllOf(lazr.CallerIs("Person"), lazr.FieldIs("Chairs", true))),
			func(c lazr.Caller, p *kit.Post) bool { return p.Board.Deleted.IsZero() && seated(c, p.Board, true) }},
		{lazr.FieldIs("votes", 1, nil), func(_ lazr.Caller, p *kit.Post) bool { return p.Votes == nil || *p.Votes == 1 }},
		{lazr.FieldIs("votes", 0), func(_ lazr.Caller, p *kit.Post) bool { return p.Votes != nil && *p.Votes == 0 }},
		{lazr.FieldIs("parent.parent", nil), func(_ lazr.Caller, p *kit.Post) bool { return p.Parent != nil && p.Parent.Parent == nil }},
		{lazr.Agrees("parent.author", "author"), func(_ lazr.Caller, p *kit.Post) bool { return p.Parent == nil || p.Parent.AuthorID == p.AuthorID }},
		{lazr.Agrees("author", "board.members"), func(_ lazr.Caller, p *kit.Post) bool {
			return p.Board.Deleted.IsZero() && seated(lazr.Caller{ID: p.AuthorID}, p.Board, false)
		}},
		{lazr.Through("author", lazr.LinkedFrom[kit.Board]("Seats.Person", lazr.CallerIs("owner"))), func(c lazr.Caller, p *kit.Post) bool {
			return slices.ContainsFunc(all, func(other *kit.Post) bool {
				return other.Board.Deleted.IsZero() && other.Board.OwnerID == c.ID && seated(lazr.Caller{ID: p.AuthorID}, other.Board, false)
			})
		}},
		{lazr.CanSee("parent"), func(c lazr.Caller, p *kit.Post) bool { return p.Parent != nil && sees(c, p.Parent.Board) }},
		{lazr.CanEdit("board"), func(c lazr.Caller, p *kit.Post) bool { return p.Board.Deleted.IsZero() && p.Board.OwnerID == c.ID }},
		{lazr.Through("parent", lazr.SQLRule("some", func(lazr.Caller) lazr.SQL { return lazr.Expr("post.votes > 0") })),
			func(_ lazr.Caller, p *kit.Post) bool {
				return p.Parent != nil && p.Parent.Votes != nil && *p.Parent.Votes > 0
			}},
	}
}

func randomRule(random *rand.Rand, from []judged, depth int) judged {
	if depth == 0 {
		return from[random.IntN(len(from))]
	}
	a, b := randomRule(random, from, random.IntN(depth)), randomRule(random, from, depth-1)
	return []judged{
		{lazr.AnyOf(a.Rule, b.Rule), func(c lazr.Caller, p *kit.Post) bool { return a.passes(c, p) || b.passes(c, p) }},
		{lazr.AllOf(a.Rule, b.Rule), func(c lazr.Caller, p *kit.Post) bool { return a.passes(c, p) && b.passes(c, p) }},
		{lazr.Not(b.Rule), func(c lazr.Caller, p *kit.Post) bool { return !b.passes(c, p) }},
	}[random.IntN(3)]
}

func TestRulesDecideInSQLAsTheyWouldInGo(t *testing.T) {
	kit.EachForum(t, func(t *testing.T, f kit.Forum) {
		random, ctx := rand.New(rand.NewPCG(17, 1)), f.Context("ann")
		callers := []context.Context{ctx, f.Context("bob"), f.Context("eve"), f.Instance.Service.Context(t.Context(), lazr.Caller{})}
		someone := func() int64 { return lazr.CallerOf(callers[random.IntN(3)]).ID }
		var posts []*kit.Post
		for i := range 5 {
			board := &kit.Board{Name: fmt.Sprint("b", i), Private: i > 0, OwnerID: someone()}
			require.NoError(t, lazr.Insert(ctx, board))
			board.Seats = []*kit.Seat{{Board: board, PersonID: someone(), Chairs: i%2 == 0}}
			require.NoError(t, lazr.Insert(ctx, board.Seats[0]))
			for range 2 {
				post := &kit.Post{Board: board, Title: "t", State: "IN", AuthorID: someone(), Votes: []*int{nil, new(0), new(1)}[random.IntN(3)]}
				post.Parent = append(slices.Clone(posts), nil)[random.IntN(len(posts)+1)]
				require.NoError(t, lazr.Insert(ctx, post))
				posts = append(posts, post)
			}
		}
		require.NoError(t, lazr.Delete(ctx, posts[2].Board))
		posts[2].Board.Deleted = time.Now()

		rules := atoms(posts)
		for range 15 {
			rules = append(rules, randomRule(random, atoms(posts), 3))
		}
		for i, rule := range rules {
			for _, ctx := range callers {
				for _, post := range posts {
					err := lazr.Require(ctx, rule.Rule, post)
					require.True(t, err == nil || lazr.IsForbidden(err), err)
					require.Equal(t, rule.passes(lazr.CallerOf(ctx), post), err == nil, "rule %d, for %q on post %d: %v", i, lazr.CallerOf(ctx).Name, post.ID, err)
				}
			}
		}
	})
}
