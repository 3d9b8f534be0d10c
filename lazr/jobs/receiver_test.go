package jobs_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/jobs"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

// signed is a note whose address is its author's name, which can pass to another.
type signed struct {
	bun.BaseModel `bun:"table:notes"`

	ID     int64  `bun:",pk,autoincrement"`
	Text   string `lazr:"text"`
	Author string `lazr:"author"`
	mark   string
}

type copying struct {
	From *signed `lazr:"from,required"`
}

func (s *signed) copy(_ context.Context, in copying) error {
	s.Text = in.From.Text
	return nil
}

// stamp has another write come between its reading and its own.
func (s *signed) stamp(ctx context.Context, _ lazr.None) error {
	s.mark = "!"
	other := *s
	if err := lazr.Update(ctx, &other, func() { other.Text += "+" }); err != nil {
		return err
	}
	return jobs.OnSuccess(ctx, func(ctx context.Context) error { return lazr.Update(ctx, s, func() { s.Text += s.mark }) })
}

func signedNotes() app.App {
	program := notebook()
	program.Declare = func() *lazr.API {
		api := lazr.NewAPI(lazr.Info{Title: "Notebook"})
		lazr.Entry[signed](api, "note", "/by/{author}", lazr.Visible(lazr.Anyone), lazr.Editable(lazr.SignedIn),
			lazr.Write("copy", (*signed).copy, lazr.Background()),
			lazr.Write("stamp", (*signed).stamp, lazr.Background(), lazr.NoTransaction()))
		return api
	}
	return program.With(jobs.QuickPart())
}

func TestAJobActsOnlyOnTheEntriesThatWereMeant(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, signedNotes(), func(t *testing.T, s *lazrtest.Server) {
		db, ada := s.Instance.DB, s.As("ada")
		copying := func(to, from string) *httpexpect.Request {
			return ada.POST("/1.0/by/" + to + "/+op/copy").WithJSON(map[string]string{"from": "/by/" + from})
		}
		execute(t, db, "INSERT INTO notes (text, author) VALUES ('a', 'ann'), ('b', 'bea'), ('c', 'cy')")
		refused := []string{accepted(copying("ann", "bea")), accepted(copying("bea", "ann")), accepted(ada.POST("/1.0/by/ann/+op/stamp"))}
		kept := accepted(copying("cy", "bea"))
		execute(t, db, "UPDATE notes SET author = 'anne' WHERE author = 'ann'")
		execute(t, db, "INSERT INTO notes (text, author) VALUES ('new', 'ann')")
		s.RunJobs()
		for _, job := range refused {
			read(ada, job).HasValue("http_status", http.StatusConflict).Value("error").String().Contains("another has its address")
		}
		read(ada, kept).HasValue("status", "Succeeded")
		require.Equal(t, []string{"a", "b", "b", "new"}, texts(t, db))
	})
}

func TestTheReceiverIsReadAgainForTheLastWrites(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, signedNotes(), func(t *testing.T, s *lazrtest.Server) {
		execute(t, s.Instance.DB, "INSERT INTO notes (text, author) VALUES ('a', 'ann')")
		job := accepted(s.As("ada").POST("/1.0/by/ann/+op/stamp"))
		s.RunJobs()
		read(s.As("ada"), job).HasValue("status", "Succeeded")
		require.Equal(t, []string{"a+!"}, texts(t, s.Instance.DB))
	})
}
