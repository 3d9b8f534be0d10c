package mail

import (
	"errors"
	"log/slog"

	"github.com/spf13/pflag"
)

// Config says what mail is used for, and how it is sent. Each field is also a flag of the serve command.
type Config struct {
	// SignUp and PasswordReset switch their pages on, wherever there is a way to send mail: a
	// server, or else the log of "serve --demo".
	SignUp        bool
	PasswordReset bool

	// SMTP is the server, as smtp://USER:PASSWORD@HOST:PORT or smtps://. The first demands STARTTLS
	// except on loopback; ?starttls=true or ?starttls=false overrules that. The service then needs
	// a base URL with a host, since links never follow a request's Host header.
	SMTP string
	// From is the sender, as in "Tracker <tracker@example.com>". A server needs it.
	From string
}

var errNoBase = errors.New("links in mail need --base-url, with a host, as in https://api.example.com")

// settings is a config, with the serve command's flags if there is one.
type settings struct {
	Config
	flags *pflag.FlagSet
}

func (s *settings) addFlags(flags *pflag.FlagSet) {
	s.flags = flags
	flags.BoolVar(&s.SignUp, "sign-up", s.SignUp, "let anyone make an account, by a link in mail")
	flags.BoolVar(&s.PasswordReset, "password-reset", s.PasswordReset, "let users reset their password, by a link in mail")
	flags.StringVar(&s.SMTP, "smtp", s.SMTP, "`URL` of the mail server, as smtp://USER:PASSWORD@HOST:587 or smtps://; best set in the environment")
	flags.Lookup("smtp").DefValue = "" // which help would print
	flags.StringVar(&s.From, "mail-from", s.From, "the `address` that mail is from")
}

// carrier returns nil if there is none. That is an error only if the operator has asked for mail,
// so that a program which offers sign-up still serves where there is no mail server.
func (s *settings) carrier(log *slog.Logger) (carrier, error) {
	demo, _ := s.flags.GetBool("demo") // false if there are no flags
	switch {
	case s.SMTP != "":
		return newServer(s.SMTP, s.From)
	case demo:
		return logCarrier{log}, nil
	case s.SignUp && s.flags.Changed("sign-up"), s.PasswordReset && s.flags.Changed("password-reset"):
		return nil, errors.New("--sign-up and --password-reset need a mail server: give --smtp, or --demo to have mail logged")
	}
	return nil, nil
}
