package main

import (
	"net/http"
	"testing"

	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestTasks(t *testing.T) {
	lazrtest.CheckMigrations(t, todo)
	server := lazrtest.Start(t, todo)
	ada, bob := server.As("ada"), server.As("bob")

	ada.POST("/1.0/tasks").WithFormField("title", "").Expect().Status(http.StatusBadRequest)
	for _, title := range []string{"Buy milk", "Boil milk", "Sleep"} {
		ada.POST("/1.0/tasks").WithFormField("title", title).Expect().Status(http.StatusCreated)
	}
	ada.POST("/1.0/tasks/1/+op/finish").Expect().Status(http.StatusOK)
	ada.GET("/1.0/tasks").WithQueryString("ws.search=milk&ws.filter.is_done=false&ws.order=due").Expect().
		JSON().Path("$.entries[*].title").IsEqual([]string{"Boil milk"})

	bob.GET("/1.0/tasks").Expect().JSON().Path("$.total_size").IsEqual(0)
	bob.DELETE("/1.0/tasks/1").Expect().Status(http.StatusNotFound)
	ada.DELETE("/1.0/tasks/1").Expect().Status(http.StatusOK)
}
