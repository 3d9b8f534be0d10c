package device

import "time"

// Event is a change to an operation, or else a line for a log.
type Event struct {
	Time      time.Time
	Operation *Operation
	Message   string
}

// eventBacklog is how far a listener may fall behind.
const eventBacklog = 1000

// Listen returns the events from now until stop is called. The channel is closed if the
// listener falls behind, which therefore holds nothing up.
func (d *Device) Listen() (events <-chan Event, stop func()) {
	listener := make(chan Event, eventBacklog)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.events[listener] = struct{}{}
	return listener, func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		delete(d.events, listener)
	}
}

func (d *Device) announce(event Event) {
	event.Time = time.Now()
	d.mu.Lock()
	defer d.mu.Unlock()
	for listener := range d.events {
		select {
		case listener <- event:
		default:
			delete(d.events, listener)
			close(listener)
		}
	}
}
