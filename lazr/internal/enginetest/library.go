package enginetest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

type Member struct {
	ID        int64   `bun:",pk,autoincrement"`
	Name      string  `lazr:"name,sortable,filterable" jsonschema:"minLength=1"`
	Phone     *string `lazr:"phone,writable,sortable,filterable"`
	IsClub    bool
	Motto     string `lazr:"motto,writable,only=club"`
	AccountID int64
	Books     []*Book `lazr:"books" bun:"rel:has-many,join:id=owner_id"`
	BookCount int     `lazr:"book_count,sortable,filterable" bun:",scanonly"`
}

type State string

func (State) Choices() []lazr.Choice {
	return []lazr.Choice{{Token: "IN", Title: "On Shelf"}, {Token: "OUT", Title: "On Loan"}, {Token: "FIRST", Title: "1"}}
}

type Edition struct {
	Year    int    `json:"year" jsonschema:"minimum=1450"`
	Printer string `json:"printer,omitempty"`
}

type Stamps struct {
	Added time.Time `lazr:"date_added,sortable,filterable"`
}

type Book struct {
	ID      int64 `bun:",pk,autoincrement"`
	OwnerID int64
	Owner   *Member `lazr:"owner,filterable" bun:"rel:belongs-to"`
	Stamps
	Title     string             `lazr:"title,writable,sortable,filterable" jsonschema:"maxLength=40" doc:"As on the cover."`
	Blurb     string             `lazr:"blurb,writable,renamed=devel:summary,sortable,filterable"`
	State     State              `lazr:"state,writable,sortable,filterable"`
	Pages     int32              `lazr:"pages,writable,sortable,filterable" jsonschema:"minimum=0"`
	Rating    *float64           `lazr:"rating,writable,sortable,filterable" jsonschema:"exclusiveMaximum=6"`
	Lendable  bool               `lazr:"is_lendable,writable,sortable,filterable" bun:",default:true"`
	Secret    bool               `lazr:"is_secret,writable"`
	Starred   bool               `lazr:"is_starred,writable,since=1.0,filterable"`
	Published *time.Time         `lazr:"published,writable,sortable,filterable" jsonschema:"format=date"`
	Tags      []string           `lazr:"tags,writable" jsonschema:"maxItems=3,uniqueItems=true,maxLength=10"`
	Editions  map[string]Edition `lazr:"editions,writable"`
	Notes     json.RawMessage    `lazr:"notes,writable" bun:",nullzero"`
	Shelf     string             `lazr:"shelf"`
	Loans     int                `lazr:"loans,removed=devel"`
	Edits     int
	Downloads int
	SequelID  *int64
	Sequel    *Book     `lazr:"sequel,writable,filterable" bun:"rel:belongs-to"`
	Cover     lazr.File `lazr:"cover,writable"`
	Scan      lazr.File `lazr:"scan"`
}

type Chapter struct {
	ID      int64 `bun:",pk,autoincrement"`
	BookID  int64
	Book    *Book              `lazr:"book" bun:"rel:belongs-to"`
	Number  int                `lazr:"number"`
	Heading string             `lazr:"heading"`
	Plates  map[string]Edition `lazr:"plates"`
}

// Branch has no table.
type Branch struct {
	Town   string `lazr:"town,sortable,filterable"`
	Closed bool
	visits *atomic.Int64
}

func readableBooks(c lazr.Caller) lazr.SQL {
	return lazr.Expr("NOT secret OR owner_id IN (SELECT id FROM members WHERE account_id = ? AND ?)", c.ID, c.SignedIn())
}

var (
	ItsOwner = lazr.SQLRule("its owner", func(c lazr.Caller) lazr.SQL {
		return lazr.Expr("owner_id IN (SELECT id FROM members WHERE account_id = ?)", c.ID)
	})
	themselves = lazr.SQLRule("the member", func(c lazr.Caller) lazr.SQL {
		return lazr.Expr("account_id = ? AND ?", c.ID, c.SignedIn())
	})
	errOverdue = errors.New("the book is overdue")
)

type teapotError struct{}

func (teapotError) Error() string { return "short and stout" }

func (teapotError) HTTPStatus() int { return http.StatusTeapot }

func Me(ctx context.Context) (*Member, error) {
	if !lazr.CallerOf(ctx).SignedIn() {
		return nil, lazr.Forbidden("Sign in first.")
	}
	return lazr.Select[Member]().Where("account_id = ? AND NOT is_club", lazr.CallerOf(ctx).ID).First(ctx)
}

func (b *Book) BeforeSave(context.Context) error {
	if b.State == "OUT" && !b.Lendable {
		return lazr.Invalid("state", "A book that is not lendable cannot be on loan.")
	}
	return nil
}

func (b *Book) Lend(context.Context, lazr.None) error {
	b.State = "OUT"
	b.Loans++
	return nil
}

type Gift struct {
	To *Member `lazr:"to,required"`
}

func (b *Book) Give(_ context.Context, in Gift) error {
	b.Owner = in.To
	return nil
}

type Mishap struct {
	Kind string `lazr:"kind,required"`
}

// Break writes, then fails in the way asked for.
func (b *Book) Break(ctx context.Context, in Mishap) error {
	if err := lazr.Update(ctx, b, func() { b.Blurb = "broken" }); err != nil {
		return err
	}
	if in.Kind == "panic" {
		panic("password=hunter2")
	}
	return map[string]error{
		"unknown":  errors.New("password=hunter2"),
		"conflict": fmt.Errorf("password=hunter2: %w", lazr.Conflict("Someone is reading it.")),
		"sentinel": errOverdue,
		"typed":    teapotError{},
		"joined":   errors.Join(lazr.Invalid("a", "First."), lazr.Invalid("b", "Second.")),
		"mixed":    errors.Join(lazr.Invalid("a", "First."), errors.New("password=hunter2")),
	}[in.Kind]
}

func (b *Book) Reshelve(_ context.Context, shelf string) error {
	if shelf == "roof" {
		return lazr.Invalid("shelf", "No such shelf.")
	}
	b.Shelf = strings.ToUpper(shelf) + "/" + b.Blurb
	return nil
}

type NewChapter struct {
	Heading string `lazr:"heading,required,like=heading"`
}

func (b *Book) AddChapter(ctx context.Context, in NewChapter) (*Chapter, error) {
	count, err := b.Chapters().Count(ctx)
	if err != nil {
		return nil, err
	}
	chapter := &Chapter{Book: b, Number: count + 1, Heading: in.Heading}
	return chapter, lazr.Insert(ctx, chapter)
}

func (b *Book) Chapters() lazr.List[Chapter] {
	return lazr.Select[Chapter]().Where("book_id = ?", b.ID).OrderBy("number")
}

func (b *Book) Label(context.Context) (string, error) { return b.Title + " of " + b.Owner.Name, nil }

// DetachSequel returns the sequel that the book had, if any.
func (b *Book) DetachSequel(context.Context, lazr.None) (sequel *Book, err error) {
	sequel, b.Sequel = b.Sequel, nil
	return sequel, nil
}

func (b *Book) Discard(ctx context.Context) error { return lazr.Delete(ctx, b) }

type Books struct{}

type NewBook struct {
	Title string       `lazr:"title,required,like=title"`
	Pages int32        `lazr:"page_count,like=pages,renamed=devel:pages" default:"100"`
	Scan  *lazr.Upload `lazr:"scan"`
	Owner *Member      `lazr:",caller,required"`

	Secret bool
	stored lazr.File
}

func (in *NewBook) Prepare(ctx context.Context) (err error) {
	if in.Scan != nil {
		in.stored, err = in.Scan.Store(ctx)
	}
	return err
}

func (Books) Create(ctx context.Context, in NewBook) (*Book, error) {
	book := &Book{Owner: in.Owner, Title: in.Title, Pages: in.Pages, State: "IN", Secret: in.Secret, Scan: in.stored, Stamps: Stamps{time.Now()}}
	return book, lazr.Insert(ctx, book)
}

type Search struct {
	Text  string   `lazr:"text"`
	Order []string `lazr:"order"`
	Rank  bool     `lazr:"even_first"`
}

func (Books) Find(_ context.Context, in Search) (lazr.List[Book], error) {
	books := lazr.Select[Book]().Where("title LIKE ?", in.Text+"%")
	if in.Rank {
		books = books.RankBy("pages % ?", 2)
	}
	return books.OrderBy(in.Order...), nil
}

// Unchecked reads past the visibility rule, which the engine must apply anyway.
func (Books) Unchecked(ctx context.Context, in Search) (books []*Book, err error) {
	err = lazr.DB(ctx).NewSelect().Model(&books).Where("title LIKE ?", in.Text+"%").Order("title DESC").Scan(ctx)
	return books, err
}

func (s Books) FirstUnchecked(ctx context.Context, in Search) (*Book, error) {
	books, err := s.Unchecked(ctx, in)
	if len(books) == 0 {
		return nil, err
	}
	return books[0], err
}

type Everything struct {
	Text   string                 `lazr:"text"`
	Number int                    `lazr:"number" default:"7"`
	Flag   bool                   `lazr:"flag"`
	State  *State                 `lazr:"state,like=state"`
	When   *time.Time             `lazr:"when"`
	Words  []string               `lazr:"words"`
	Counts map[string]int         `lazr:"counts"`
	Note   lazr.Optional[*string] `lazr:"note"`
	Books  []*Book                `lazr:"books"`
	Who    lazr.Caller            `lazr:",caller"`
}

type Echo struct {
	Text     string         `json:"text"`
	Number   int            `json:"number"`
	Flag     bool           `json:"flag"`
	State    *State         `json:"state"`
	When     *time.Time     `json:"when"`
	Words    []string       `json:"words"`
	Counts   map[string]int `json:"counts"`
	Note     *string        `json:"note"`
	NoteSent bool           `json:"note_sent"`
	Titles   []string       `json:"titles"`
	Who      string         `json:"who"`
}

func (Books) Echo(_ context.Context, in Everything) (Echo, error) {
	echo := Echo{in.Text, in.Number, in.Flag, in.State, in.When, in.Words, in.Counts, in.Note.Value, in.Note.Sent, nil, in.Who.Name}
	for _, book := range in.Books {
		echo.Titles = append(echo.Titles, book.Title)
	}
	return echo, nil
}

type Members struct{}

type NewClub struct {
	Name string      `lazr:"name,required,like=member.name"`
	By   lazr.Caller `lazr:",caller"`
}

func (Members) NewClub(ctx context.Context, in NewClub) (*Member, error) {
	club := &Member{Name: in.Name, IsClub: true, AccountID: in.By.ID}
	return club, lazr.Insert(ctx, club)
}

func (m *Member) Disband(ctx context.Context) error { return lazr.Delete(ctx, m) }

// Town holds what the branches' methods need.
type Town struct{ visits *atomic.Int64 }

func (t Town) Branches(context.Context) ([]*Branch, error) {
	return []*Branch{{"Ely", false, t.visits}, {"St Ives", false, t.visits}, {"Dunwich", true, t.visits}}, nil
}

func (t Town) Visits(context.Context, lazr.None) (int64, error) { return t.visits.Load(), nil }

func (b *Branch) Visit(context.Context, lazr.None) (int64, error) { return b.visits.Add(1), nil }

func DeclareLibrary() *lazr.API {
	api := lazr.NewAPI(lazr.Info{Title: "Library", Versions: []string{"beta", "1.0", "devel"}, TotalSizeLinkSince: "devel", Strict: true})
	lazr.ErrorStatus(api, errOverdue, http.StatusPaymentRequired)
	declareMembers(api)
	declareBooks(api)
	declareBranches(api)
	return api
}

func declareMembers(api *lazr.API) {
	lazr.Collection[Member](api, "members", lazr.Factory("newClub", Members.NewClub, lazr.Allow(lazr.SignedIn)))
	lazr.Alias(api, "me", "/members/+me", Me)
	lazr.CallerAs(api, Me)
	lazr.Entry[Member](api, "member", "/~{name}",
		lazr.Visible(lazr.Anyone),
		lazr.Editable(themselves),
		lazr.Field("phone", lazr.Visible(themselves)),
		lazr.Field("book_count", lazr.FromSQL(func(c lazr.Caller) lazr.SQL {
			return lazr.Expr("SELECT count(*) FROM books WHERE owner_id = member.id AND ?", readableBooks(c))
		})),
		lazr.Subtype("club", func(m *Member) bool { return m.IsClub }, lazr.Destructor((*Member).Disband)),
	)
	lazr.Extend[Member](api, lazr.Scoped("loans", func(m *Member) lazr.List[Book] {
		return lazr.Select[Book]().Where("owner_id = ? AND state = 'OUT'", m.ID)
	}, lazr.Visible(themselves)))
}

func declareBooks(api *lazr.API) {
	lazr.Collection[Book](api, "books",
		lazr.Factory("create", Books.Create, lazr.Allow(lazr.SignedIn)),
		lazr.Factory("createSecret", Books.Create, lazr.Allow(lazr.SignedIn), lazr.Fixed("Secret", true)),
		lazr.Read("find", Books.Find, lazr.Scopes("browse")),
		lazr.Read("search", Books.Find, lazr.Since("1.0"), lazr.RenamedIn("devel", "lookUp"), lazr.CacheFor(time.Minute)),
		lazr.Read("unchecked", Books.Unchecked),
		lazr.Read("firstUnchecked", Books.FirstUnchecked, lazr.RemovedIn("devel")),
		lazr.Read("audit", Books.Find, lazr.Allow(lazr.Admins)),
		lazr.Read("echo", Books.Echo),
		lazr.WriteReturning("shout", Books.Echo, lazr.Allow(lazr.Anyone)),
		lazr.WriteReturning("gather", Books.Find, lazr.Allow(lazr.SignedIn)),
	)
	lazr.Entry[Book](api, "book", "/~{owner.name}/+book/{title}",
		lazr.Visible(lazr.SQLRule("its owner, unless it is public", readableBooks)),
		lazr.Editable(ItsOwner),
		lazr.WebLink("/shelves/{owner.name}/{title}"),
		lazr.OnModified(func(b *Book, _ context.Context) error { b.Edits++; return nil }),
		lazr.Field("is_starred", lazr.Editable(lazr.Admins)),
		lazr.Field("shelf", lazr.Mutator((*Book).Reshelve)),
		lazr.Field("cover", lazr.Accepts(func(_ context.Context, upload *lazr.Upload) error {
			content, err := io.ReadAll(io.LimitReader(upload, 3))
			if string(content) == "bad" {
				return lazr.Invalid("cover", "Not a picture.")
			}
			return err
		})),
		lazr.Field("scan", lazr.OnDownload(func(b *Book, ctx context.Context) error {
			return lazr.Update(ctx, b, func() { b.Downloads++ })
		})),
		lazr.Computed("label", (*Book).Label),
		lazr.Scoped("chapters", (*Book).Chapters),
		lazr.Write("lend", (*Book).Lend, lazr.Scopes("lend")),
		lazr.Write("give", (*Book).Give, lazr.HandsOver()),
		lazr.Write("break", (*Book).Break),
		lazr.WriteReturning("detachSequel", (*Book).DetachSequel),
		lazr.Factory("addChapter", (*Book).AddChapter, lazr.HandsOver()),
		lazr.Destructor((*Book).Discard),
	)
	lazr.Entry[Chapter](api, "chapter", "/~{book.owner.name}/+book/{book.title}/+chapter/{number}", lazr.RenamedIn("devel", "part"))
	lazr.Collection[Chapter](api, "chapters", lazr.RenamedIn("devel", "parts"))
}

func declareBranches(api *lazr.API) {
	town := Town{new(atomic.Int64)}
	lazr.Collection[Branch](api, "branches", lazr.Since("1.0"), lazr.Receiver(town),
		lazr.Content(Town.Branches, lazr.RemovedIn("devel")),
		lazr.Content(func(t Town, ctx context.Context) ([]*Branch, error) {
			branches, err := t.Branches(ctx)
			return branches[1:], err
		}, lazr.Since("devel")),
		lazr.Read("visits", Town.Visits),
	)
	lazr.Entry[Branch](api, "branch", "/branches/{town}", lazr.Since("1.0"), lazr.Source(town.Branches),
		lazr.Visible(lazr.FuncRule("administrators, once it has closed", func(_ context.Context, c lazr.Caller, b *Branch) (bool, error) {
			return !b.Closed || c.Admin, nil
		})),
		lazr.WriteReturning("visit", (*Branch).Visit, lazr.Allow(lazr.SignedIn), lazr.NoTransaction()),
	)
}
