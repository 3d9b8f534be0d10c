package app_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
)

func TestLogHasRequestIDsAndNoSecrets(t *testing.T) {
	const secret, password = "a key that must stay out of the log", "a password of ours"
	p := newProgram(t, "NOTE_PAD_SECRET="+secret)
	require.Zero(t, p.try(password, "user", "add", "writer", "--password-stdin").status)
	var token accounts.Credentials
	require.NoError(t, json.Unmarshal([]byte(p.run("token", "create", "writer")), &token))
	s := p.serve("--log-level", "info", "--log-format", "json")
	made := s.jot("Bearer " + token.Bearer).Status(http.StatusCreated).Header("X-Request-Id").NotEmpty().Raw()
	s.GET("/1.0/notes/1/text").WithHeader("X-Request-Id", "from-the.proxy").
		WithQueryObject(map[string]string{"oauth_consumer_key": token.ConsumerKey, "oauth_token": token.Token, "oauth_signature_method": "PLAINTEXT", "oauth_signature": "&" + token.TokenSecret}).
		Expect().Status(http.StatusOK).Header("X-Request-Id").IsEqual("from-the.proxy")
	s.GET("/echo").WithHeader("X-Request-Id", `a" forged="1`).Expect().Header("X-Request-Id").NotContains("forged")
	cookie := s.signIn("writer", password).Status(http.StatusSeeOther).Header("Set-Cookie").Raw()
	s.POST("/panic").WithHeader("X-Request-Id", "failing").Expect().Status(http.StatusInternalServerError)

	log := s.stop()
	for _, hidden := range []string{secret, password, token.Token, token.TokenSecret, strings.Split(strings.Split(cookie, ";")[0], "=")[1]} {
		require.NotContains(t, log, hidden)
	}
	records := map[string]map[string]any{}
	for line := range strings.Lines(log) {
		var record map[string]any
		require.NoError(t, json.Unmarshal([]byte(line), &record))
		records[fmt.Sprint(record["msg"], " ", record["request_id"])] = record
	}
	require.Subset(t, records["request "+made], map[string]any{
		"method": "POST", "path": "/1.0/notes", "status": 201.0, "resource": "notes", "operation": "jot", "caller": "writer", "client": "127.0.0.1",
	})
	require.Subset(t, records["request from-the.proxy"], map[string]any{"resource": "note.text", "operation": "get", "caller": "writer"})
	require.Contains(t, records["request failed failing"]["error"], "on purpose")
}

func TestMetricsAreForAdministratorsOrTheirOwnListener(t *testing.T) {
	p := newProgram(t)
	p.run("user", "add", "writer")
	p.run("user", "add", "ops", "--admin")
	s, writer := p.serve("--metrics-listen", "127.0.0.1:0"), p.token("writer")
	for range 2 {
		s.jot(writer).Status(http.StatusCreated)
	}
	s.GET("/1.0/notes/7").Expect().Status(http.StatusNotFound)
	s.GET("/1.0/notes/+op/invented").Expect().Status(http.StatusNotFound)
	s.Request("INVENTED", "/invented").Expect().Status(http.StatusNotFound)
	for token, status := range map[string]int{
		"": 401, writer: 403, p.token("ops", "--level", "READ_PUBLIC"): 403, p.token("ops", "--scope", "jotting"): 403,
		p.token("ops"): 200, p.token("ops", "--level", "READ_PRIVATE", "--scope", "metrics"): 200,
	} {
		s.GET("/metrics").WithHeader("Authorization", token).Expect().Status(status)
	}
	s.GET("").WithURL(s.after("Metrics at ")).Expect().Status(http.StatusOK).Body().
		Contains(`lazr_requests_total{operation="jot",resource="notes",status="201"} 2`).
		Contains(`lazr_requests_total{operation="get",resource="note",status="404"} 1`).
		Contains(`lazr_request_duration_seconds_count{operation="jot",resource="notes"} 2`).Contains("go_goroutines").NotContainsFold("invented")
}
