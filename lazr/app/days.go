package app

import (
	"fmt"
	"regexp"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// withDays is a flag's duration that can also start with days, as 30d and 1d12h do.
type withDays struct{ pflag.Value }

var leadingDays = regexp.MustCompile(`^([0-9.]+)d(.*)$`)

func (d withDays) Set(text string) error {
	err := d.Value.Set(text)
	if err == nil {
		return nil
	}
	if match := leadingDays.FindStringSubmatch(text); match != nil {
		if days, err := strconv.ParseFloat(match[1], 64); err == nil && d.Value.Set(fmt.Sprintf("%fh%s", 24*days, match[2])) == nil {
			return nil
		}
	}
	return fmt.Errorf("%w; write a time as in 90s, 15m, 12h or 30d", err)
}

// acceptDays has every duration of a command and of those under it take days, a part's too.
func acceptDays(cmd *cobra.Command) {
	wrap := func(flag *pflag.Flag) {
		if _, done := flag.Value.(withDays); done || flag.Value.Type() != "duration" {
			return
		}
		flag.Value = withDays{flag.Value}
		if flag.DefValue == "0s" {
			flag.DefValue = "0" // which the help leaves out, whatever the flag's type
		}
	}
	cmd.Flags().VisitAll(wrap)
	cmd.PersistentFlags().VisitAll(wrap)
	for _, child := range cmd.Commands() {
		acceptDays(child)
	}
}
