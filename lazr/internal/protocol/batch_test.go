package protocol_test

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

func TestBatchShape(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.AddNumbered(80)
		first := l.Get(l.Nobody, "/1.0/books")
		first.ContainsSubset(kit.Object{"start": 0, "ws_start": 0, "total_size": 81, "resource_type_link": l.Root + "#books"})
		first.NotContainsKey("prev_collection_link").NotContainsKey("total_size_link").Value("entries").Array().Length().IsEqual(75)
		next := first.Value("next_collection_link").String().HasPrefix(l.Root + "books?ws_start=75&ws_size=75&memo=").Raw()

		last := l.Get(l.Nobody, next).ContainsSubset(kit.Object{"start": 75, "total_size": 81, "prev_collection_link": l.Root + "books?ws_start=0&ws_size=75"})
		last.NotContainsKey("next_collection_link").Value("entries").Array().Length().IsEqual(6)
		l.Get(l.Nobody, "/1.0/books?ws.start=500").HasValue("entries", []kit.Object{}).HasValue("total_size", 81)
		l.Get(l.Nobody, "/1.0/books?ws.size=0").Value("entries").Array().Length().IsEqual(75)
	})
}

func TestBatchParameters(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		l.AddNumbered(9)
		next := l.Get(l.Nobody, "/1.0/books?ws_size=2").Value("next_collection_link").String().Raw()
		for address, want := range map[string][]string{
			"/1.0/books?ws_start=1&ws_size=2":                      {"n000", "n001"},
			"/1.0/books?ws.start=3&ws_start=1&ws_size=5&ws.size=1": {"n002"},
			next + "&ws.size=3":                                    {"n001", "n002", "n003"},
			next + "&ws.start=6":                                   {"n005", "n006"}, // the memo is for another start
			"/1.0/books?ws.start=4&ws.size=1&memo=4":               {"n003"},
		} {
			if got := kit.Titles(l.Get(l.Nobody, address)); !slices.Equal(got, want) {
				t.Errorf("%s: got %v, want %v", address, got, want)
			}
		}
		kit.Refused(l.Status(l.Nobody, "/1.0/books?ws.size=301&ws.start=-1", 400), 400,
			"ws.start: Must be at least 0.\nws.size: Maximum for \"ws.size\" parameter is 300.")
		kit.Refused(l.Status(l.Nobody, "/1.0/books?ws.size=x&ws.start=99999999999999999999", 400), 400,
			"ws.start: The number is out of range.\nws.size: Expected a whole number, got \"x\".")
	})
}

func TestOperationBatchLinksBackToTheCall(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.AddNumbered(3)
		const call = `books?ws.op=find&text=n&order=["-title"]&ws.size=2&oauth_token=&oauth_consumer_key=x`
		const linked = "books?ws_op=find&text=n&order=%5B%22-title%22%5D"
		l.Get(l.Nobody, "/1.0/"+call).HasValue("total_size", 3).NotContainsKey("resource_type_link").
			Value("next_collection_link").String().HasPrefix(l.Root + linked + "&ws_start=2&ws_size=2&memo=")

		devel := l.Get(l.Nobody, "/devel/"+call).NotContainsKey("total_size")
		l.Status(l.Nobody, devel.Value("total_size_link").String().IsEqual(l.URL+"/devel/"+linked+"&ws_show=total_size").Raw(), http.StatusOK).JSON().IsEqual(3)
		l.Get(l.Nobody, devel.Value("next_collection_link").String().Raw()).HasValue("total_size", 3).NotContainsKey("total_size_link")
		l.Get(l.Nobody, "/devel/books?ws.size=2").HasValue("total_size", 4)
	})
}

func walk(l kit.Library, address string, between func()) []string {
	var seen []string
	for {
		batch := l.Get(l.Nobody, address)
		seen = append(seen, kit.Titles(batch)...)
		next, more := batch.Raw()["next_collection_link"].(string)
		if !more {
			return seen
		}
		address = next
		between()
	}
}

// Each page is deleted once read, so paging by offset would skip half the rows.
func TestNextLinksSeekThroughTiesAndNulls(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		random := rand.New(rand.NewPCG(1, 2))
		rating := func(b *kit.Book) float64 { return *cmp.Or(b.Rating, new(-1.0)) }
		for query, compare := range map[string]func(a, b *kit.Book) int{
			"order=pages":   func(a, b *kit.Book) int { return cmp.Or(cmp.Compare(a.Pages, b.Pages), cmp.Compare(a.ID, b.ID)) },
			"order=-added":  func(a, b *kit.Book) int { return cmp.Or(b.Added.Compare(a.Added), cmp.Compare(b.ID, a.ID)) },
			"order=rating":  func(a, b *kit.Book) int { return cmp.Or(cmp.Compare(rating(a), rating(b)), cmp.Compare(a.ID, b.ID)) },
			"order=-rating": func(a, b *kit.Book) int { return cmp.Or(cmp.Compare(rating(b), rating(a)), cmp.Compare(b.ID, a.ID)) },
			"order=-pages&order=blurb": func(a, b *kit.Book) int {
				return cmp.Or(cmp.Compare(b.Pages, a.Pages), strings.Compare(a.Blurb, b.Blurb), cmp.Compare(a.ID, b.ID))
			},
			"even_first=true&order=-title": func(a, b *kit.Book) int {
				return cmp.Or(cmp.Compare(a.Pages%2, b.Pages%2), strings.Compare(b.Title, a.Title))
			},
		} {
			books := make([]*kit.Book, 23)
			for i := range books {
				added := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(random.IntN(4)) * 500 * time.Millisecond)
				books[i] = &kit.Book{Title: fmt.Sprintf("n%03d", i), Pages: random.Int32N(3), Blurb: []string{"a", "B", "é"}[random.IntN(3)], Stamps: kit.Stamps{Added: added}}
				if random.IntN(2) == 0 {
					books[i].Rating = new(float64(random.IntN(3)) / 10)
				}
			}
			l.Add(books...)
			slices.SortFunc(books, compare)
			var want []string
			for _, book := range books {
				want = append(want, book.Title)
			}
			remove := func(count int) {
				for ; count > 0 && len(books) > 0; count, books = count-1, books[1:] {
					if err := lazr.Delete(l.Context("owner"), books[0]); err != nil {
						t.Fatal(err)
					}
				}
			}
			if got := walk(l, "/1.0/books?ws.op=find&text=n&ws.size=4&"+query, func() { remove(4) }); !slices.Equal(got, want) {
				t.Errorf("%s:\n got %v\nwant %v", query, got, want)
			}
			remove(len(books))
		}
	})
}

func TestQueriesDoNotGrowWithTheBatch(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		for i := range 60 {
			l.As(fmt.Sprintf("reader%d", i))
			book := &kit.Book{Title: fmt.Sprintf("n%03d", i), Sequel: l.Stored("Emma")}
			l.Add(book)
			if _, err := book.AddChapter(l.Context("owner"), kit.NewChapter{}); err != nil {
				t.Fatal(err)
			}
		}
		for address, want := range map[string]int64{
			"books?": 2, "members?": 2, "chapters?": 2, "books?ws.op=find&": 2, "~owner/books?": 3, "books?ws.op=unchecked&": 2,
			"books?ws.expand=owner,sequel&": 4, "chapters?ws.expand=book.sequel.owner,book.owner&ws.fields=number&": 6,
			"books?ws.order=-pages&ws.filter.pages.gte=0&": 2,
		} {
			for _, size := range []int{2, 50} {
				kit.Execute(t, l.Server, "CREATE TABLE passing (id BIGINT); DROP TABLE passing") // after this, the total is counted again
				before := l.Instance.DB.Statements()
				l.Get(l.Nobody, fmt.Sprintf("/1.0/%sws.size=%d", address, size)).Value("entries").Array().Length().IsEqual(size)
				if got := l.Instance.DB.Statements() - before; got != want {
					t.Errorf("%s at size %d took %d queries, want %d", address, size, got, want)
				}
			}
		}
	})
}

func TestListsInGo(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		l.AddNumbered(520)
		l.Add(&kit.Book{Title: "Diary", Secret: true})
		ctx := l.Context("stranger")
		books := lazr.Select[kit.Book]().OrderBy("-title")

		var seen []string
		for book, err := range books.Each(ctx) {
			if err != nil {
				t.Fatal(err)
			}
			seen = append(seen, book.Title)
		}
		if len(seen) != 521 || seen[500] != "n019" || seen[520] != "Emma" {
			t.Errorf("Each gave %d books, ending %v", len(seen), seen[500:])
		}
		if after, err := books.After(l.Stored("n002")).Take(ctx, 2); err != nil || len(after) != 2 || after[1].Title != "n000" || after[1].Owner.AccountID == 0 {
			t.Errorf("After gave %v, %v", after, err)
		}
		for want, names := range [][]string{{}, {"Emma", "Diary"}, {"Emma", "n001"}} {
			if got, err := books.Where("title IN (?) AND blurb <> '?'", names).Count(ctx); err != nil || got != want {
				t.Errorf("%v: counted %d, %v", names, got, err)
			}
		}
		if _, err := books.Where("title = ?", "Diary").First(ctx); !lazr.IsNotFound(err) {
			t.Errorf("a hidden book gave %v", err)
		}
		if _, err := books.OrderBy("title; DROP TABLE books").All(context.WithoutCancel(ctx)); err == nil {
			t.Error("sorted by a column that does not exist")
		}
	})
}
