package mail

import (
	"context"
	"embed"
	"log/slog"
	"strings"
	"text/template"
)

// letter is a mail in plain text.
type letter struct{ to, subject, body string }

// carrier is a way to send letters.
type carrier interface {
	connect(context.Context) (line, error)
}

// line is a connection to a carrier.
type line interface {
	send(letter) error
	close()
}

// logCarrier is the demo's, and its own line.
type logCarrier struct{ log *slog.Logger }

func (c logCarrier) connect(context.Context) (line, error) { return c, nil }
func (logCarrier) close()                                  {}

func (c logCarrier) send(l letter) error {
	c.log.Warn("with no mail server, this mail is only logged", "to", l.to, "subject", l.subject, "body", strings.Join(strings.Fields(l.body), " "))
	return nil
}

//go:embed letters
var letterFiles embed.FS

// letters each have the subject as their first line.
var letters = template.Must(template.ParseFS(letterFiles, "letters/*.txt"))

// invitation is what a letter is written from. It has nothing that a stranger typed but the address.
type invitation struct {
	to       string
	Service  string
	Base     string
	Link     string
	Lasts    string
	Accounts []string
}

func (i invitation) write(name string) (letter, error) {
	var text strings.Builder
	err := letters.ExecuteTemplate(&text, name+".txt", i)
	subject, body, _ := strings.Cut(text.String(), "\n\n")
	return letter{i.to, subject, body}, err
}
