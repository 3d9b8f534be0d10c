package main

import (
	"net/http"
	"testing"

	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestNoteIsPrivateUntilItIsShared(t *testing.T) {
	server := lazrtest.Start(t, newApp())
	author, reader := server.As("author"), server.As("reader")

	author.POST("/1.0/notes/+op/add").WithFormField("text", "Buy milk").Expect().Status(http.StatusCreated)
	reader.GET("/1.0/notes/1").Expect().Status(http.StatusNotFound)

	author.POST("/1.0/notes/1/+op/share").Expect().Status(http.StatusOK)
	reader.GET("/1.0/notes/+op/since").WithQuery("start", "2020-01-01").Expect().
		JSON().Path("$.entries[0].text").IsEqual("Buy milk")

	reader.DELETE("/1.0/notes/1").Expect().Status(http.StatusForbidden)
	author.DELETE("/1.0/notes/1").Expect().Status(http.StatusOK)
}
