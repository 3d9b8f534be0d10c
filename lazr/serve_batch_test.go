package lazr_test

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
	"github.com/gantry-ws/gantry/lazr/accounts"
)

func TestBatchShape(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.addNumbered(80)
		first := l.get(l.nobody, "/1.0/books")
		first.ContainsSubset(object{"start": 0, "ws_start": 0, "total_size": 81, "resource_type_link": l.root + "#books"})
		first.NotContainsKey("prev_collection_link").NotContainsKey("total_size_link").Value("entries").Array().Length().IsEqual(75)
		next := first.Value("next_collection_link").String().HasPrefix(l.root + "books?ws_start=75&ws_size=75&memo=").Raw()

		last := l.get(l.nobody, next).ContainsSubset(object{"start": 75, "total_size": 81, "prev_collection_link": l.root + "books?ws_start=0&ws_size=75"})
		last.NotContainsKey("next_collection_link").Value("entries").Array().Length().IsEqual(6)
		l.get(l.nobody, "/1.0/books?ws.start=500").HasValue("entries", []object{}).HasValue("total_size", 81)
		l.get(l.nobody, "/1.0/books?ws.size=0").Value("entries").Array().Length().IsEqual(75)
	})
}

func TestBatchParameters(t *testing.T) {
	eachLibrary(t, func(t *testing.T, l library) {
		l.addNumbered(9)
		next := l.get(l.nobody, "/1.0/books?ws_size=2").Value("next_collection_link").String().Raw()
		for address, want := range map[string][]string{
			"/1.0/books?ws_start=1&ws_size=2":                      {"n000", "n001"},
			"/1.0/books?ws.start=3&ws_start=1&ws_size=5&ws.size=1": {"n002"},
			next + "&ws.size=3":                                    {"n001", "n002", "n003"},
			next + "&ws.start=6":                                   {"n005", "n006"}, // the memo is for another start
			"/1.0/books?ws.start=4&ws.size=1&memo=4":               {"n003"},
		} {
			if got := titles(l.get(l.nobody, address)); !slices.Equal(got, want) {
				t.Errorf("%s: got %v, want %v", address, got, want)
			}
		}
		refused(l.status(l.nobody, "/1.0/books?ws.size=301&ws.start=-1", 400), 400,
			"ws.start: Must be at least 0.\nws.size: Maximum for \"ws.size\" parameter is 300.")
		refused(l.status(l.nobody, "/1.0/books?ws.size=x&ws.start=99999999999999999999", 400), 400,
			"ws.start: The number is out of range.\nws.size: Expected a whole number, got \"x\".")
	})
}

func TestOperationBatchLinksBackToTheCall(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		l.addNumbered(3)
		const call = `books?ws.op=find&text=n&order=["-title"]&ws.size=2&oauth_token=&oauth_consumer_key=x`
		const linked = "books?ws_op=find&text=n&order=%5B%22-title%22%5D"
		l.get(l.nobody, "/1.0/"+call).HasValue("total_size", 3).NotContainsKey("resource_type_link").
			Value("next_collection_link").String().HasPrefix(l.root + linked + "&ws_start=2&ws_size=2&memo=")

		devel := l.get(l.nobody, "/devel/"+call).NotContainsKey("total_size")
		l.status(l.nobody, devel.Value("total_size_link").String().IsEqual(l.URL+"/devel/"+linked+"&ws_show=total_size").Raw(), http.StatusOK).JSON().IsEqual(3)
		l.get(l.nobody, devel.Value("next_collection_link").String().Raw()).HasValue("total_size", 3).NotContainsKey("total_size_link")
		l.get(l.nobody, "/devel/books?ws.size=2").HasValue("total_size", 4)
	})
}

func (l library) walk(address string, between func()) []string {
	var seen []string
	for {
		batch := l.get(l.nobody, address)
		seen = append(seen, titles(batch)...)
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
	eachLibrary(t, func(t *testing.T, l library) {
		random := rand.New(rand.NewPCG(1, 2))
		rating := func(b *Book) float64 { return *cmp.Or(b.Rating, new(-1.0)) }
		for query, compare := range map[string]func(a, b *Book) int{
			"order=pages":   func(a, b *Book) int { return cmp.Or(cmp.Compare(a.Pages, b.Pages), cmp.Compare(a.ID, b.ID)) },
			"order=-added":  func(a, b *Book) int { return cmp.Or(b.Added.Compare(a.Added), cmp.Compare(b.ID, a.ID)) },
			"order=rating":  func(a, b *Book) int { return cmp.Or(cmp.Compare(rating(a), rating(b)), cmp.Compare(a.ID, b.ID)) },
			"order=-rating": func(a, b *Book) int { return cmp.Or(cmp.Compare(rating(b), rating(a)), cmp.Compare(b.ID, a.ID)) },
			"order=-pages&order=blurb": func(a, b *Book) int {
				return cmp.Or(cmp.Compare(b.Pages, a.Pages), strings.Compare(a.Blurb, b.Blurb), cmp.Compare(a.ID, b.ID))
			},
			"even_first=true&order=-title": func(a, b *Book) int {
				return cmp.Or(cmp.Compare(a.Pages%2, b.Pages%2), strings.Compare(b.Title, a.Title))
			},
		} {
			books := make([]*Book, 23)
			for i := range books {
				added := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(random.IntN(4)) * 500 * time.Millisecond)
				books[i] = &Book{Title: fmt.Sprintf("n%03d", i), Pages: random.Int32N(3), Blurb: []string{"a", "B", "é"}[random.IntN(3)], Stamps: Stamps{added}}
				if random.IntN(2) == 0 {
					books[i].Rating = new(float64(random.IntN(3)) / 10)
				}
			}
			l.add(books...)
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
			if got := l.walk("/1.0/books?ws.op=find&text=n&ws.size=4&"+query, func() { remove(4) }); !slices.Equal(got, want) {
				t.Errorf("%s:\n got %v\nwant %v", query, got, want)
			}
			remove(len(books))
		}
	})
}

func TestQueriesDoNotGrowWithTheBatch(t *testing.T) {
	eachLibrary(t, func(t *testing.T, l library) {
		for i := range 60 {
			l.As(fmt.Sprintf("reader%d", i))
			book := &Book{Title: fmt.Sprintf("n%03d", i), Sequel: l.stored("Emma")}
			l.add(book)
			if _, err := book.AddChapter(l.Context("owner"), NewChapter{}); err != nil {
				t.Fatal(err)
			}
		}
		for address, want := range map[string]int64{
			"books?": 2, "members?": 2, "chapters?": 2, "books?ws.op=find&": 2, "~owner/books?": 3, "books?ws.op=unchecked&": 2,
			"books?ws.expand=owner,sequel&": 4, "chapters?ws.expand=book.sequel.owner,book.owner&ws.fields=number&": 6,
			"books?ws.order=-pages&ws.filter.pages.gte=0&": 2,
		} {
			for _, size := range []int{2, 50} {
				l.Token("owner", accounts.TokenOptions{}) // after a write, the total is counted again
				before := l.Instance.DB.Statements()
				l.get(l.nobody, fmt.Sprintf("/1.0/%sws.size=%d", address, size)).Value("entries").Array().Length().IsEqual(size)
				if got := l.Instance.DB.Statements() - before; got != want {
					t.Errorf("%s at size %d took %d queries, want %d", address, size, got, want)
				}
			}
		}
	})
}

func TestListsInGo(t *testing.T) {
	eachLibrary(t, func(t *testing.T, l library) {
		l.addNumbered(520)
		l.add(&Book{Title: "Diary", Secret: true})
		ctx := l.Context("stranger")
		books := lazr.Select[Book]().OrderBy("-title")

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
		if after, err := books.After(l.stored("n002")).Take(ctx, 2); err != nil || len(after) != 2 || after[1].Title != "n000" || after[1].Owner.AccountID == 0 {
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
