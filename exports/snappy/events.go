package snappy

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"

	"github.com/gantry-ws/gantry/models/device"
)

type eventJSON struct {
	Timestamp string            `json:"timestamp"`
	Type      string            `json:"type"`
	Operation *operationJSON    `json:"operation,omitempty"`
	Log       map[string]string `json:"log,omitempty"`
}

func renderEvent(event device.Event) eventJSON {
	if event.Operation != nil {
		return eventJSON{Timestamp: timestamp(event.Time), Type: "operations", Operation: new(renderOperation(*event.Operation))}
	}
	return eventJSON{Timestamp: timestamp(event.Time), Type: "logging", Log: map[string]string{"message": event.Message}}
}

func (x exchange) streamEvents() error {
	wanted := strings.Split(cmp.Or(x.r.URL.Query().Get("type"), "operations,logging"), ",")
	for _, kind := range wanted {
		if kind != "operations" && kind != "logging" {
			return badRequest("type: Expected operations or logging; found %q.", kind)
		}
	}
	if !strings.EqualFold(x.r.Header.Get("Upgrade"), "websocket") {
		return badRequest("This address serves only a websocket.")
	}
	events, stop := x.device.Listen() // first, so that the client misses nothing once it is connected
	defer stop()
	// No browser can reach the socket, so the origin means nothing. Accept answers its own refusals.
	if connection, err := websocket.Accept(x.w, x.r, &websocket.AcceptOptions{InsecureSkipVerify: true}); err == nil {
		forward(connection.CloseRead(x.serving), connection, events, wanted)
	}
	return nil
}

func forward(ctx context.Context, connection *websocket.Conn, events <-chan device.Event, wanted []string) {
	defer func() { _ = connection.CloseNow() }() // it may be closed already
	for {
		select {
		case <-ctx.Done():
			return
		case event, open := <-events:
			if !open {
				_ = connection.Close(websocket.StatusTryAgainLater, "the listener fell behind") // it may be gone
				return
			}
			if rendered := renderEvent(event); slices.Contains(wanted, rendered.Type) && write(ctx, connection, rendered) != nil {
				return
			}
		}
	}
}

func write(ctx context.Context, connection *websocket.Conn, event eventJSON) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	return wsjson.Write(ctx, connection, event)
}
