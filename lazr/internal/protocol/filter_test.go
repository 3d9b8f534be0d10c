package protocol_test

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func day(number, hour int) *time.Time {
	return new(time.Date(2020, 1, number, hour, 0, 0, 0, time.UTC))
}

// addVaried stores books with many ties and nulls.
func addVaried(l kit.Library, random *rand.Rand, prefix string, count int) []*kit.Book {
	books, sequel := make([]*kit.Book, count), l.Stored("Emma")
	for i := range books {
		books[i] = &kit.Book{
			Title: fmt.Sprintf("%s%03d", prefix, i), Pages: random.Int32N(3), Blurb: pick(random, "a", "B", "é", "null"), Lendable: true,
			Rating: pick(random, nil, new(0.0), new(0.5)), Published: pick(random, nil, day(1, 0), day(1, 23), day(2, 0)),
			Sequel: pick(random, nil, sequel), Stamps: kit.Stamps{Added: day(1, 0).Add(time.Duration(random.IntN(3)) * 500 * time.Millisecond)},
		}
	}
	l.Add(books...)
	for _, book := range books {
		state := pick[kit.State](random, "IN", "OUT", "FIRST")
		require.NoError(l.T, lazr.Update(l.Context("owner"), book, func() { book.State, book.Lendable = state, state != "IN" }))
	}
	return books
}

func ratingOf(b *kit.Book) float64 { return *cmp.Or(b.Rating, new(-1.0)) }

func dayOf(b *kit.Book) int { return cmp.Or(b.Published, day(31, 0)).Day() % 31 }

func titlesOf(books []*kit.Book) []string {
	found := []string{}
	for _, book := range books {
		found = append(found, book.Title)
	}
	return found
}

// Find gives a query and unchecked a slice, so each filter is tried in SQL and in Go.
func TestFilters(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		books := addVaried(l, rand.New(rand.NewPCG(3, 4)), "n", 40)
		for query, keeps := range map[string]func(*kit.Book) bool{
			"pages.in=[1" + strings.Repeat(",1", 299) + "]": func(b *kit.Book) bool { return b.Pages == 1 },
			"pages=1":                               func(b *kit.Book) bool { return b.Pages == 1 },
			"pages=0&ws.filter.pages=2":             func(b *kit.Book) bool { return b.Pages != 1 },
			"pages.in=[0,2]&ws_filter.pages.lt=2":   func(b *kit.Book) bool { return b.Pages == 0 },
			"pages.in=[0]&ws.filter.pages.in=[2]":   func(b *kit.Book) bool { return b.Pages != 1 },
			`blurb.in=["a"]&ws.filter.blurb.in=B`:   func(b *kit.Book) bool { return b.Blurb == "a" || b.Blurb == "B" },
			"pages.in=[]":                           func(*kit.Book) bool { return false },
			"pages.gt=0&ws.filter.pages.lte=1":      func(b *kit.Book) bool { return b.Pages == 1 },
			"blurb=%22null%22":                      func(b *kit.Book) bool { return b.Blurb == "null" },
			"blurb.gte=a":                           func(b *kit.Book) bool { return b.Blurb != "B" },
			"blurb=a'%20OR%201=1--":                 func(*kit.Book) bool { return false },
			"state.in=on+loan&ws.filter.state.in=1": func(b *kit.Book) bool { return b.State != "IN" },
			"is_lendable=false":                     func(b *kit.Book) bool { return !b.Lendable },
			"rating=null":                           func(b *kit.Book) bool { return b.Rating == nil },
			"rating.in=[null,0.5]":                  func(b *kit.Book) bool { return ratingOf(b) != 0 },
			"rating.lt=0.25":                        func(b *kit.Book) bool { return ratingOf(b) == 0 },
			"published=2020-01-01":                  func(b *kit.Book) bool { return dayOf(b) == 1 },
			"published.lte=2020-01-01":              func(b *kit.Book) bool { return dayOf(b) == 1 },
			"published.gt=2020-01-01":               func(b *kit.Book) bool { return dayOf(b) == 2 },
			"date_added.gt=2020-01-01T00:00:00.5Z":  func(b *kit.Book) bool { return b.Added.Second() == 1 },
			"date_added=2020-01-01":                 func(b *kit.Book) bool { return b.Added.Equal(*day(1, 0)) },
			"sequel=/~owner/%2Bbook/Emma":           func(b *kit.Book) bool { return b.Sequel != nil },
			"sequel=null&ws.filter.owner=/~owner":   func(b *kit.Book) bool { return b.Sequel == nil },
		} {
			want := titlesOf(slices.DeleteFunc(slices.Clone(books), func(b *kit.Book) bool { return !keeps(b) }))
			for _, operation := range []string{"find", "unchecked"} {
				address := "/1.0/books?text=n&ws.order=title&ws.size=9&ws.op=" + operation + "&ws.filter." + query
				require.Equal(t, want, append([]string{}, walk(l, address, func() {})...), address)
				l.Get(l.Nobody, address).HasValue("total_size", len(want))
			}
		}
		for query, want := range map[string]string{
			"pages=many":                        "ws.filter.pages: got 'str', expected int: 'many'",
			"pages=99999999999":                 "ws.filter.pages: The number is out of range.",
			"pages=null":                        "ws.filter.pages: This field is never null.",
			"rating.lt=null":                    "ws.filter.rating.lt: A range cannot end at null.",
			"state.gt=IN":                       "ws.filter.state.gt: Only text, numbers and times have ranges.",
			"blurb.in=a&ws.filter.blurb.in=%00": "ws.filter.blurb.in: Must not contain a NUL character.",
			"owner=/~nobody":                    `ws.filter.owner: No such object "/~nobody".`,
		} {
			kit.Refused(l.Status(l.Nobody, "/1.0/books?ws.filter."+query, http.StatusBadRequest), http.StatusBadRequest, want)
		}
	})
}

// Between pages, books are added anywhere and the ones read are deleted. Those that were
// there all along must each come once, in order.
func TestOrderIsExactWhileRowsComeAndGo(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		random := rand.New(rand.NewPCG(5, 6))
		keys := map[string]func(a, b *kit.Book) int{
			"pages":      func(a, b *kit.Book) int { return cmp.Compare(a.Pages, b.Pages) },
			"blurb":      func(a, b *kit.Book) int { return strings.Compare(a.Blurb, b.Blurb) },
			"rating":     func(a, b *kit.Book) int { return cmp.Compare(ratingOf(a), ratingOf(b)) },
			"date_added": func(a, b *kit.Book) int { return a.Added.Compare(b.Added) },
			"published": func(a, b *kit.Book) int {
				return cmp.Or(a.Published, new(time.Time)).Compare(*cmp.Or(b.Published, new(time.Time)))
			},
			"state": func(a, b *kit.Book) int {
				choices := []kit.State{"IN", "OUT", "FIRST"}
				return slices.Index(choices, a.State) - slices.Index(choices, b.State)
			},
		}
		for round := range 10 {
			names := slices.Sorted(maps.Keys(keys))
			random.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
			names, directions := names[:1+round%3], []int{pick(random, 1, -1), pick(random, 1, -1), pick(random, 1, -1)}
			var order []string
			for i, name := range names {
				order = append(order, map[int]string{-1: "-"}[directions[i]]+name)
			}
			compare := func(a, b *kit.Book) (result int) {
				for i, name := range names {
					result = cmp.Or(result, directions[i]*keys[name](a, b))
				}
				return result
			}
			prefix := fmt.Sprintf("r%d", round)
			books, address := addVaried(l, random, prefix+"n", 16), "/1.0/books?text="+prefix+"&ws.size=5&ws.order="+strings.Join(order, ",")

			slices.Reverse(books) // as unchecked gives them, which is kept among ties
			slices.SortStableFunc(books, compare)
			require.Equal(t, titlesOf(books), walk(l, address+"&ws.op=unchecked", func() {}), order)

			slices.SortFunc(books, func(a, b *kit.Book) int {
				return cmp.Or(compare(a, b), directions[len(names)-1]*cmp.Compare(a.ID, b.ID))
			})
			read := 0
			seen := walk(l, address+"&ws.op=find", func() {
				require.NoError(t, lazr.Delete(l.Context("owner"), books[read]))
				read++
				addVaried(l, random, fmt.Sprintf("%sx%d", prefix, read), 1)
			})
			require.Equal(t, titlesOf(books), slices.DeleteFunc(seen, func(title string) bool { return strings.Contains(title, "x") }), order)
		}
	})
}

func TestOrderAndFiltersTellNothingHidden(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		l.Add(&kit.Book{Title: "Diary", Secret: true})
		l.Patch(l.Owner, kit.Emma, kit.Object{"sequel": "/~owner/+book/Diary"}).Status(kit.ContentReturned)
		kit.Refused(l.Status(l.Owner, "/1.0/members?ws.order=phone", 403), 403, "You may not sort by phone, since you may not read it in every entry.")
		l.Status(l.Stranger, "/1.0/members?ws.filter.phone.gte=5&ws.show=total_size", http.StatusForbidden)
		l.Status(l.Nobody, "/1.0/members?ws.filter.phone=null", http.StatusUnauthorized)

		const bySequel = "/1.0/books?ws.filter.sequel=/~owner/%2Bbook/Diary"
		l.Get(l.Owner, bySequel).HasValue("total_size", 1)
		kit.Refused(l.Status(l.Stranger, bySequel, 400), 400, `ws.filter.sequel: No such object "/~owner/+book/Diary".`)
		for _, list := range []string{"books?", "books?ws.op=unchecked&"} {
			l.Get(l.Stranger, "/1.0/"+list+"ws.filter.sequel=null").HasValue("total_size", 0)
		}
		l.Get(l.Owner, "/1.0/members?ws.filter.book_count=2").HasValue("total_size", 1)
		l.Get(l.Stranger, "/1.0/members?ws.filter.book_count=2").HasValue("total_size", 0)
		next := l.Get(l.Stranger, "/1.0/members?ws.order=book_count&ws.size=1").Value("next_collection_link").String().Raw()
		l.Get(l.Stranger, next).Path("$.entries[0].book_count").IsEqual(1)
		l.Get(l.Nobody, "/1.0/branches?ws.order=-town&ws.filter.town.lt=T").Path("$.entries[*].town").IsEqual([]string{"St Ives", "Ely"})
	})
}

func TestTotalIsRememberedOnlyForTheSameRightsAndData(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		l.Add(&kit.Book{Title: "Diary", Secret: true}, &kit.Book{Title: "Other"})
		public := l.WithToken("owner", accounts.TokenOptions{Level: accounts.ReadPublic})
		other, err := kit.LibraryApp().Open(t.Context(), l.Options)
		require.NoError(t, err)
		defer other.Close()
		for removed, title := range []string{"Other", "Emma"} {
			for range 2 {
				for client, total := range map[*httpexpect.Expect]int{l.Owner: 3, l.Stranger: 2, l.Nobody: 2, public: 2} {
					l.Status(client, "/1.0/books?ws.show=total_size", http.StatusOK).JSON().IsEqual(total - removed)
				}
			}
			require.NoError(t, other.DB.Write(t.Context(), func(ctx context.Context) error {
				_, err := other.DB.Bun(ctx).ExecContext(ctx, "DELETE FROM books WHERE title = ?", title)
				return err
			}))
		}
	})
}
