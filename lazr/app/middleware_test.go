package app_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestMiddlewareSurroundsEverythingInOrder(t *testing.T) {
	program := notepad()
	program.Mount = func(i *app.Instance) {
		for _, name := range []string{"outer", "inner"} {
			i.Use(func(next http.Handler) http.Handler {
				return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					if w.Header().Add("Via", name); r.Header.Get("Stop-At") == name {
						w.WriteHeader(http.StatusTeapot)
						return
					}
					next.ServeHTTP(w, r)
				})
			})
		}
	}
	client := lazrtest.Start(t, program).As("reader")
	for path, status := range map[string]int{"/1.0/notes": http.StatusOK, "/+login": http.StatusOK, "/healthz": http.StatusOK, "/absent": http.StatusNotFound} {
		require.Equal(t, []any{"outer", "inner"}, client.GET(path).Expect().Status(status).Headers().Value("Via").Raw(), path)
	}
	client.GET("/1.0/notes").WithHeader("Stop-At", "outer").Expect().Status(http.StatusTeapot).Headers().HasValue("Via", []string{"outer"})
}
