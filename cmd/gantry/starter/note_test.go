package main

import (
	"net/http"
	"testing"

	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestNoMigrationIsDue(t *testing.T) { lazrtest.CheckMigrations(t, newApp()) }

func TestNoteIsPrivateUntilItIsShared(t *testing.T) {
	server := lazrtest.Start(t, newApp())
	writer, reader := server.As("writer"), server.As("reader")

	writer.POST("/1.0/notes").WithJSON(map[string]string{"text": "Buy milk"}).Expect().Status(http.StatusCreated)
	reader.GET("/1.0/notes/1").Expect().Status(http.StatusNotFound)

	writer.POST("/1.0/notes/1/+op/share").Expect().Status(http.StatusOK)
	reader.GET("/1.0/notes").Expect().JSON().Path("$.entries[0].text").IsEqual("Buy milk")
	reader.GET("/1.0/notes/+op/mine").Expect().JSON().Path("$.total_size").IsEqual(0)
	writer.GET("/1.0/notes/+op/mine").Expect().JSON().Path("$.total_size").IsEqual(1)

	reader.DELETE("/1.0/notes/1").Expect().Status(http.StatusForbidden)
	writer.DELETE("/1.0/notes/1").Expect().Status(http.StatusOK)
}
