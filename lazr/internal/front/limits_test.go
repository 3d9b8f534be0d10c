package front_test

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func TestNestingAndListLimits(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		client, _ := l.ServeAgain("/", lazr.Config{Limits: lazr.Limits{Depth: 3, Items: 4, Steps: 1}})
		owner := client.Builder(func(r *httpexpect.Request) { r.WithHeader("X-User", "owner") })
		patch := func(notes string) *httpexpect.Response {
			return owner.PATCH(kit.Emma).WithHeader("Content-Type", "application/json").WithBytes([]byte(`{"notes":` + notes + `}`)).Expect()
		}
		patch(`[[1,2,3,4],"[[[\",,,,",3,4]`).Status(kit.ContentReturned)
		kit.Refused(patch(`[[{}]]`), 400, "The JSON is nested over 3 deep.")
		kit.Refused(patch(`[1,2,3,4,5]`), 400, "A list or map has over 4 items.")
		for _, words := range []string{`words=["a","b","c","d","e"]`, strings.Repeat("&words=a", 5)} {
			kit.Refused(owner.GET("/1.0/books/+op/echo").WithQueryString(words).Expect(), 400, "words: A list or map has over 4 items.")
		}
		owner.GET("/1.0/books/+op/echo").WithQuery("words", "a,b,c,d,e").WithQuery("text", "[[[[,,,,").Expect().Status(http.StatusOK)
		kit.Refused(kit.Atomically(owner, kit.Object{}, kit.Object{}).Expect(), 400, "steps: Must be a JSON list of 1 to 1 steps.")
	})
}

// open starts a request by hand, and returns its connection.
func open(t *testing.T, origin, head string) net.Conn {
	conn, err := net.Dial("tcp", strings.TrimPrefix(origin, "http://"))
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	require.NoError(t, conn.SetDeadline(time.Now().Add(2*time.Minute)))
	fmt.Fprint(conn, head+"\r\nHost: test\r\nX-User: owner\r\nContent-Type: application/json\r\n\r\n")
	return conn
}

func answerOn(t *testing.T, conn net.Conn) string {
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	require.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return fmt.Sprint(response.StatusCode, " ", string(body))
}

func TestALargeBodyIsRefusedBeforeItIsSentAndAfter(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		_, origin := l.ServeAgain("/", lazr.Config{Limits: lazr.Limits{Body: 100, Stall: time.Hour}})
		const head, want = "PATCH " + kit.Emma + " HTTP/1.1\r\nContent-Length: 30000000", "413 The request body is over the limit of 100 bytes."
		eager, patient := open(t, origin, head), open(t, origin, head)
		require.Equal(t, want, answerOn(t, eager))
		_, err := patient.Write(make([]byte, 30_000_000))
		require.NoError(t, err)
		require.Equal(t, want, answerOn(t, patient))
		eager.Close()
	})
}

func TestSlowClientsAreCutOff(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		l.Request(l.Owner, http.MethodPut, kit.Emma+"/cover").WithBytes(make([]byte, 20<<20)).Expect().Status(http.StatusOK)
		ended := make(chan lazr.Served, 2)
		_, origin := l.ServeAgain("/", lazr.Config{Limits: lazr.Limits{Stall: 2 * time.Second}, Observe: func(_ context.Context, s lazr.Served) { ended <- s }})

		dripping := open(t, origin, "PUT "+kit.Emma+"/cover HTTP/1.1\r\nContent-Length: 60000")
		go func() {
			for err := error(nil); err == nil && len(ended) == 0; time.Sleep(20 * time.Millisecond) {
				_, err = dripping.Write([]byte("x"))
			}
		}()
		require.Equal(t, "408 The request body came too slowly: 64 KiB may take at most 2s.", answerOn(t, dripping))
		<-ended

		open(t, origin, "GET "+kit.Emma+"/cover HTTP/1.1") // and never read
		require.Less(t, (<-ended).Bytes, int64(20<<20))
	})
}

func TestTimeLimitGives503OnlyIfNothingChanged(t *testing.T) {
	t.Parallel()
	const endless = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?) SELECT count(*) FROM n"
	a := kit.LibraryApp()
	a.Mount = func(instance *app.Instance) {
		instance.Service.MountProtocol("/dawdle", lazr.Protocol{Serve: func(_ http.ResponseWriter, r *http.Request) error {
			dawdle := func(ctx context.Context) error {
				_, err := instance.DB.Count(ctx, endless, 2_000_000_000)
				return err
			}
			err := lazr.Transact(r.Context(), func(ctx context.Context) error {
				if err := lazr.Insert(ctx, &kit.Member{Name: r.URL.RawQuery}); err != nil || r.URL.RawQuery == "after" {
					return err
				}
				return dawdle(ctx)
			})
			if err != nil {
				return err
			}
			return dawdle(r.Context())
		}})
	}
	storetest.Each(t, func(t *testing.T, source string) {
		s := lazrtest.StartWith(t, a, app.Options{DB: source, Limits: lazr.Limits{Time: 5 * time.Second}})
		dawdle := func(when string) *httpexpect.Response {
			return s.Anonymous().POST("").WithURL(s.URL + "/dawdle?" + when).Expect()
		}
		within := dawdle("within").Status(http.StatusServiceUnavailable)
		within.Header("Retry-After").IsEqual("1")
		within.Body().HasPrefix("The request took over the limit of 5s. Nothing was changed.")
		dawdle("after").Status(http.StatusInternalServerError).Body().HasPrefix("The request failed, but may have taken effect.")
		members, err := lazr.Select[kit.Member]().Where("account_id = 0").All(s.Context("owner"))
		require.NoError(t, err)
		require.Len(t, members, 1)
		require.Equal(t, "after", members[0].Name)
	})
}

// serviceWith serves with no network, so that a test can run on a fake clock.
func serviceWith(t *testing.T, limits lazr.Limits, p lazr.Protocol) func(r *http.Request) *httptest.ResponseRecorder {
	service := kit.BareService(t, limits)
	service.MountProtocol("/other", p)
	return func(r *http.Request) *httptest.ResponseRecorder {
		recorder := httptest.NewRecorder()
		service.ServeHTTP(recorder, r)
		return recorder
	}
}

// deafClient takes nothing that is written to it.
type deafClient struct {
	http.ResponseWriter
	deadline time.Time
}

func (c *deafClient) SetWriteDeadline(deadline time.Time) error {
	c.deadline = deadline
	return nil
}

func (c *deafClient) Write([]byte) (int, error) {
	time.Sleep(time.Until(c.deadline))
	return 0, os.ErrDeadlineExceeded
}

func TestALargeAnswerGivesAStalledClientNoMoreTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		service := kit.BareService(t, lazr.Limits{})
		service.Mount("/large", http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.Write(make([]byte, 10<<20)) }))
		began := time.Now()
		service.ServeHTTP(&deafClient{ResponseWriter: httptest.NewRecorder()}, httptest.NewRequest(http.MethodGet, "/large", nil))
		require.Equal(t, lazr.DefaultLimits().Stall, time.Since(began))
	})
}

type dripReader struct{ io.Reader }

func (r dripReader) Read(p []byte) (int, error) {
	time.Sleep(time.Minute)
	return r.Reader.Read(p[:1])
}

func TestWaitingForTheClientIsNotWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		serve := serviceWith(t, lazr.Limits{Time: time.Second}, lazr.Protocol{Serve: func(w http.ResponseWriter, r *http.Request) error {
			body, err := io.ReadAll(r.Body)
			w.Write(body)
			time.Sleep(time.Minute) // as a long download does
			return cmp.Or(err, r.Context().Err())
		}})
		require.Equal(t, "slow", serve(httptest.NewRequest(http.MethodPost, "/other", dripReader{strings.NewReader("slow")})).Body.String())
	})
}

func TestRateIsPerAccountOrNetworkAcrossProtocols(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		serve := serviceWith(t, lazr.Limits{Rate: 2}, lazr.Protocol{Authenticate: kit.NumberAuth{}.Authenticate, Serve: func(http.ResponseWriter, *http.Request) error { return nil }})
		admitted := func(user, address string) (count int) {
			for i := range 10 {
				r := httptest.NewRequest(http.MethodGet, []string{"/1.0/", "/other"}[i%2], nil)
				r.RemoteAddr = address + ":1"
				r.Header.Set("X-User", user)
				if answer := serve(r); answer.Code == http.StatusOK {
					count++
				} else {
					require.Equal(t, "429 1 You are over the limit of 2 requests a second. Try again in a second.", fmt.Sprint(answer.Code, " ", answer.Header().Get("Retry-After"), " ", answer.Body))
				}
			}
			return count
		}
		require.Equal(t, []int{4, 4, 0, 4, 4, 4, 0}, []int{
			admitted("", "192.0.2.1"), admitted("a", "192.0.2.1"), admitted("a", "192.0.2.2"), admitted("bb", "192.0.2.1"),
			admitted("", "192.0.2.2"), admitted("", "[2001:db8::1]"), admitted("", "[2001:db8::2]"),
		})
		time.Sleep(time.Second)
		require.Equal(t, 2, admitted("a", "192.0.2.1"))
	})
}
