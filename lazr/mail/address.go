package mail

import (
	"context"
	"fmt"
	netmail "net/mail"
	"strings"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
)

// maxAddress is from RFC 5321, section 4.5.3.1.3.
const maxAddress = 254

// parseAddress takes one bare address. It lowers only ASCII letters, since folding any other
// could make one person's address of another's.
func parseAddress(text string) (string, error) {
	text = strings.TrimSpace(text)
	if parsed, err := netmail.ParseAddress(text); err != nil || parsed.Address != text || len(text) > maxAddress {
		return "", lazr.Invalid("email", "Must be one address, such as ada@example.com.")
	}
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, text), nil
}

// mailboxOf is the same for the spellings of an address that hosts commonly deliver to one place.
func mailboxOf(address string) string {
	local, domain, _ := strings.Cut(strings.ToLower(address), "@")
	local, _, _ = strings.Cut(local, "+")
	return strings.ReplaceAll(local, ".", "") + "@" + domain
}

// keepAddress stores the one that a new account comes with, if any.
func keepAddress(ctx context.Context, user lazr.Caller, email string) error {
	if email == "" {
		return nil
	}
	address, err := parseAddress(email)
	if err != nil {
		return err
	}
	return storeAddress(ctx, lazr.DB(ctx), user.ID, address)
}

func storeAddress(ctx context.Context, tx bun.IDB, accountID int64, address string) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO lazr_mail_addresses (account_id, address) VALUES (?, ?)
		ON CONFLICT (account_id) DO UPDATE SET address = excluded.address`, accountID, address)
	return err
}

// holders is what is known of an address's accounts. An operator may have given it to several.
type holders struct {
	all []string
	// resettable leaves out those that are disabled, and those with no password: they sign in
	// some other way, which mail must not get around.
	resettable []string
	state      string // a digest that changes with any of them
}

func (o *office) holdersOf(ctx context.Context, address string) (h holders, err error) {
	var rows []struct {
		Name, PasswordHash string
		Disabled           bool
	}
	err = o.instance.DB.Bun(ctx).NewRaw(`SELECT name, password_hash, disabled_since IS NOT NULL AS disabled
		FROM lazr_mail_addresses JOIN lazr_accounts ON id = account_id WHERE address = ? ORDER BY name`, address).Scan(ctx, &rows)
	for _, row := range rows {
		if h.all = append(h.all, row.Name); row.PasswordHash != "" && !row.Disabled {
			h.resettable = append(h.resettable, row.Name)
		}
	}
	h.state = o.accounts.Derive("mail state", fmt.Sprint(rows))
	return h, err
}
