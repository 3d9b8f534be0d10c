package mail

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	netmail "net/mail"
	"net/url"
	"strconv"
	"strings"
	"time"

	gomail "github.com/wneessen/go-mail"
	"github.com/wneessen/go-mail/smtp"

	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// patience is for each step of a conversation with the server.
const patience = 10 * time.Second

// server is a carrier that speaks SMTP.
type server struct {
	host    string
	secure  bool // from the first byte
	options []gomail.Option
	from    *netmail.Address
}

// newServer never quotes the URL, which may have a password.
func newServer(address, from string) (carrier, error) {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "smtp" && u.Scheme != "smtps" || u.Hostname() == "" || strings.Trim(u.Path, "/") != "" || u.Fragment != "" {
		return nil, errors.New("--smtp must be like smtp://USER:PASSWORD@HOST:587 or smtps://HOST, with signs in the password escaped, as %2F for a slash")
	}
	s := &server{host: u.Hostname(), secure: u.Scheme == "smtps"}
	if s.options, err = optionsIn(u); err != nil {
		return nil, fmt.Errorf("--smtp: %w", err)
	}
	if from == "" {
		return nil, errors.New("--smtp needs --mail-from, the address that mail is from")
	}
	if s.from, err = netmail.ParseAddress(from); err != nil {
		return nil, fmt.Errorf("--mail-from %q is not like tracker@example.com or \"Tracker <tracker@example.com>\"", from)
	}
	return s, nil
}

func optionsIn(u *url.URL) ([]gomail.Option, error) {
	secure, local := u.Scheme == "smtps", wire.IsLoopback(u.Hostname())
	startTLS, defaultPort := !secure && !local, "587"
	if secure {
		defaultPort = "465"
	}
	if u.RawQuery != "" {
		if startTLS = u.RawQuery == "starttls=true"; secure || !startTLS && u.RawQuery != "starttls=false" {
			return nil, errors.New("the only options are ?starttls=true and ?starttls=false, and smtps:// takes neither")
		}
	}
	port, err := strconv.ParseUint(cmp.Or(u.Port(), defaultPort), 10, 16)
	if err != nil || port == 0 {
		return nil, errors.New("the port must be from 1 to 65535")
	}
	policy := gomail.NoTLS
	if startTLS {
		policy = gomail.TLSMandatory
	}
	options := []gomail.Option{gomail.WithPort(int(port)), gomail.WithTLSPolicy(policy), gomail.WithTimeout(patience)}
	if u.User == nil {
		return options, nil
	}
	if !secure && !startTLS && !local {
		return nil, errors.New("a password is sent to another host only over TLS")
	}
	password, _ := u.User.Password()
	return append(options, gomail.WithUsername(u.User.Username()), gomail.WithPassword(password),
		gomail.WithOpportunisticSMTPAuth(gomail.SMTPAuthPlain, gomail.SMTPAuthLogin)), nil
}

// connect dials for the library, which would leave a connection open if the greeting failed, and
// would not hang up when the context ends. Once connected, the line outlasts the context.
func (s *server) connect(ctx context.Context) (line, error) {
	l, keep := &smtpLine{from: s.from}, func() bool { return true }
	dial := func(dialling context.Context, network, address string) (conn net.Conn, err error) {
		if s.secure {
			conn, err = new(tls.Dialer).DialContext(dialling, network, address)
		} else {
			conn, err = new(net.Dialer).DialContext(dialling, network, address)
		}
		if err == nil {
			l.conn, keep = conn, context.AfterFunc(ctx, func() { conn.Close() })
		}
		return conn, err
	}
	var err error
	if l.client, err = gomail.NewClient(s.host, append([]gomail.Option{gomail.WithDialContextFunc(dial)}, s.options...)...); err != nil {
		return nil, err
	}
	l.session, err = l.client.DialToSMTPClientWithContext(ctx)
	if keep(); err != nil {
		if l.conn != nil {
			l.conn.Close()
		}
		return nil, err
	}
	return l, nil
}

type smtpLine struct {
	from    *netmail.Address
	conn    net.Conn
	client  *gomail.Client
	session *smtp.Client
}

func (l *smtpLine) send(what letter) error {
	message := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	message.FromMailAddress(l.from)
	message.ToMailAddress(&netmail.Address{Address: what.to})
	message.Subject(what.subject)
	message.SetMessageIDWithValue(rand.Text() + l.from.Address[strings.LastIndex(l.from.Address, "@"):]) // not the machine's name
	message.SetGenHeader("Auto-Submitted", "auto-generated")                                             // RFC 3834: nothing should answer it
	message.SetBodyString(gomail.TypeTextPlain, what.body)
	return l.client.SendWithSMTPClient(l.session, message)
}

func (l *smtpLine) close() {
	_ = l.client.CloseWithSMTPClient(l.session) // any letter has been accepted by now
	l.conn.Close()
}
