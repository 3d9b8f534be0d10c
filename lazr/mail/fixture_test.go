package mail_test

import (
	"context"
	"crypto/tls"
	"encoding/pem"
	"errors"
	"io"
	"log"
	"mime"
	"mime/quotedprintable"
	"net"
	"net/http"
	"net/http/httptest"
	netmail "net/mail"
	"os"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/internal/signin/signintest"
	"github.com/gantry-ws/gantry/lazr/mail"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

const (
	password, newPassword = "the first password", "the second password"
	sender                = "Café club <club@example.com>"
	// patience only stops a test that would hang.
	patience = time.Minute
)

// serverTLS has a certificate for 127.0.0.1, which this process trusts where SSL_CERT_FILE counts.
var serverTLS *tls.Config

func TestMain(m *testing.M) {
	sample := httptest.NewTLSServer(nil)
	sample.Close()
	serverTLS = &tls.Config{Certificates: sample.TLS.Certificates}
	roots, err := os.CreateTemp("", "roots")
	if err != nil {
		log.Fatal(err)
	}
	defer os.Remove(roots.Name())
	err = pem.Encode(roots, &pem.Block{Type: "CERTIFICATE", Bytes: sample.Certificate().Raw})
	if err := errors.Join(err, roots.Close(), os.Setenv("SSL_CERT_FILE", roots.Name())); err != nil {
		log.Panic(err)
	}
	m.Run()
}

// letter is a mail as the server received it.
type letter struct {
	to, user, subject, body string
	header                  netmail.Header
	encrypted               bool
}

func (l letter) link() string { return regexp.MustCompile(`http\S+`).FindString(l.body) }

// postbox is a real SMTP server. It knows no mailbox named "unknown".
type postbox struct {
	t       *testing.T
	address string
	letters chan letter
	down    atomic.Bool
}

// startPostbox offers no TLS if the kind is "plain", and STARTTLS unless it is "smtps".
func startPostbox(t *testing.T, kind string) *postbox {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	box := &postbox{t: t, address: listener.Addr().String(), letters: make(chan letter, 100)}
	server := smtp.NewServer(smtp.BackendFunc(func(c *smtp.Conn) (smtp.Session, error) {
		if box.down.Load() {
			return nil, errors.Join(c.Conn().Close(), net.ErrClosed)
		}
		return &session{box: box, conn: c}, nil
	}))
	server.AllowInsecureAuth, server.ErrorLog = true, log.New(io.Discard, "", 0)
	if kind == "smtps" {
		listener = tls.NewListener(listener, serverTLS)
	} else if kind != "plain" {
		server.TLSConfig = serverTLS
	}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { server.Close() })
	return box
}

func (b *postbox) next() letter {
	b.t.Helper()
	select {
	case l := <-b.letters:
		return l
	case <-time.After(patience):
		b.t.Fatal("no mail came")
		return letter{}
	}
}

type session struct {
	box  *postbox
	conn *smtp.Conn
	letter
}

func (*session) Reset()                               {}
func (*session) Logout() error                        { return nil }
func (*session) Mail(string, *smtp.MailOptions) error { return nil }
func (*session) AuthMechanisms() []string             { return []string{sasl.Plain} }

func (s *session) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, password string) error {
		if s.user = user; password != "p@ss/word" {
			return smtp.ErrAuthFailed
		}
		return nil
	}), nil
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	if s.to += to; strings.HasPrefix(to, "unknown@") {
		return &smtp.SMTPError{Code: 550, Message: "no such mailbox"}
	}
	return nil
}

func (s *session) Data(r io.Reader) error {
	message, err := netmail.ReadMessage(r)
	if err != nil {
		return err
	}
	body, err := io.ReadAll(quotedprintable.NewReader(message.Body))
	s.header, s.body = message.Header, string(body)
	s.subject, _ = new(mime.WordDecoder).DecodeHeader(message.Header.Get("Subject"))
	_, s.encrypted = s.conn.TLSConnectionState()
	s.box.letters <- s.letter
	return err
}

// world is two servers with a mail server, and Ada's account.
type world struct {
	*signintest.Site
	*postbox
}

func start(t *testing.T, source string, box *postbox, smtpURL string) world {
	site := signintest.NewSite(t)
	site.Start(source, mail.Part(mail.Config{SignUp: true, PasswordReset: true, SMTP: smtpURL, From: sender}))
	w := world{site, box}
	w.add("ada", password, "Ada@example.com")
	return w
}

func each(t *testing.T, test func(*testing.T, world)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, source string) {
		box := startPostbox(t, "plain")
		test(t, start(t, source, box, "smtp://"+box.address))
	})
}

func (w world) add(name, password, email string) {
	require.NoError(w.t, w.AddUser(w.t.Context(), accounts.NewAccount{Name: name, Password: password}, email))
}

func (w world) ask(path, email string) signintest.Page { return w.Visitor().Post(path, "email", email) }

// linkFor asks for mail, and returns the link that comes.
func (w world) linkFor(path, email string) string {
	w.t.Helper()
	w.ask(path, email).Says(http.StatusOK, "on its way")
	l := w.next()
	require.Equal(w.t, strings.ToLower(email), l.to)
	return l.link()
}

// finish sends a link's form from a new browser.
func (w world) finish(link, name string, more ...string) signintest.Page {
	return w.Visitor().Post(link, append([]string{"name", name, "password", newPassword, "again", newPassword}, more...)...)
}

func (w world) signIn(name, password string) signintest.Page {
	return w.Visitor().Post("/+login", "name", name, "password", password)
}

// unread closes the servers, which waits for the mail that they are sending, and counts what nobody has taken.
func (w world) unread() int {
	for _, server := range w.Servers {
		require.NoError(w.t, server.Instance.Close())
	}
	return len(w.letters)
}

func (w world) execute(statement string, args ...any) {
	require.NoError(w.t, w.DB.Write(w.t.Context(), func(ctx context.Context) error {
		_, err := w.DB.Bun(ctx).ExecContext(ctx, statement, args...)
		return err
	}))
}

// age makes every link older.
func (w world) age(by time.Duration) {
	var links []struct {
		Digest           string
		Created, Expires time.Time
	}
	require.NoError(w.t, w.DB.Bun(w.t.Context()).NewRaw("SELECT digest, created, expires FROM lazr_mail_links").Scan(w.t.Context(), &links))
	for _, l := range links {
		w.execute("UPDATE lazr_mail_links SET created = ?, expires = ? WHERE digest = ?", l.Created.Add(-by), l.Expires.Add(-by), l.Digest)
	}
}

func (w world) count(table string) (rows int) {
	require.NoError(w.t, w.DB.Bun(w.t.Context()).NewRaw("SELECT count(*) FROM "+table).Scan(w.t.Context(), &rows))
	return rows
}
