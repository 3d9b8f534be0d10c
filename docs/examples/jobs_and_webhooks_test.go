package examples_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/lazr/jobs"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/webhooks"
)

type Order struct {
	ID       int64  `bun:",pk,autoincrement" lazr:"id"`
	Tracking string `lazr:"tracking"`
	BuyerID  int64
	Buyer    *accounts.Account `lazr:"buyer,creator" bun:"rel:belongs-to"`
}

func (o *Order) Ship(ctx context.Context, _ lazr.None) error {
	return jobs.Enqueue(ctx, shipment{OrderID: o.ID})
}

type shipment struct{ OrderID int64 }

func (s shipment) book(ctx context.Context) error {
	tracking, err := askCourier(ctx, s.OrderID) // may happen more than once
	if err != nil {
		return err // the job is tried again later
	}
	return jobs.OnSuccess(ctx, func(ctx context.Context) error { // happens exactly once
		order, err := lazr.Select[Order]().Where("id = ?", s.OrderID).First(ctx)
		if err != nil {
			return err
		}
		return lazr.Update(ctx, order, func() { order.Tracking = tracking })
	})
}

func askCourier(ctx context.Context, order int64) (tracking string, err error) {
	return fmt.Sprintf("PARCEL-%d", order), ctx.Err()
}

func declareOrders() *lazr.API {
	api, buyer := lazr.NewAPI(lazr.Info{Title: "Shop", Strict: true}), lazr.CallerIs("buyer")
	accounts.Publish(api, lazr.SignedIn)
	lazr.Collection[Order](api, "orders", lazr.Create("place", lazr.Allow(lazr.SignedIn)))
	lazr.Entry[Order](api, "order", "/orders/{id}", lazr.Visible(buyer), lazr.Editable(buyer),
		lazr.Write("ship", (*Order).Ship),
		webhooks.Target(),
	)
	return api
}

func receiver(verifier *standardwebhooks.Webhook, changed func(path string)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var event struct {
			EntryLink string `json:"entry_link"`
		}
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 1<<20))
		if err != nil || verifier.Verify(body, r.Header) != nil || json.Unmarshal(body, &event) != nil {
			http.Error(w, "This is not a signed event.", http.StatusBadRequest)
		} else if event.EntryLink != "" { // a ping has none
			changed(event.EntryLink)
		}
	}
}

func TestJobsAndWebhooks(t *testing.T) {
	t.Parallel()
	const secret = "whsec_b25seSBmb3IgdGhpcyB0ZXN0LCBhbmQgbm8gb3RoZXI="
	verifier, err := standardwebhooks.NewWebhook(secret)
	require.NoError(t, err)
	heard := make(chan string, 10)
	listener := httptest.NewServer(receiver(verifier, func(path string) { heard <- path }))
	defer listener.Close()

	p := newProject(t, declareOrders)
	program := p.App
	program = program.With(
		changes.Part(),
		jobs.Part(jobs.Define("shipment", shipment.book, jobs.AsCaller())),
		webhooks.Part(),
	)
	p.App = program
	p.run("migration", "new", "orders")

	server := lazrtest.Start(t, lazrtest.WithFlags(t, program, "--webhook-allow=127.0.0.1"))
	ada := server.As("ada")
	ada.POST("/1.0/orders").WithJSON(fields{}).Expect().Status(201)
	ada.POST("/1.0/orders/1/+op/newWebhook").WithJSON(fields{
		"delivery_url": listener.URL, "event_types": []string{"order:changed:0.1"}, "secret": secret,
	}).Expect().Status(201)
	ada.POST("/1.0/orders/1/+op/ship").Expect().Status(200)

	server.RunJobs() // books the shipment
	server.RunJobs() // sends the change that the job made
	ada.GET("/1.0/orders/1").Expect().JSON().Path("$.tracking").IsEqual("PARCEL-1")

	require.Len(t, heard, 1)
	require.Equal(t, "/orders/1", <-heard)
	server.Anonymous().POST("/").WithURL(listener.URL).WithJSON(fields{"entry_link": "/orders/2"}).Expect().Status(http.StatusBadRequest)
}
