package app

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/pflag"

	"github.com/gantry-ws/gantry/lazr"
)

// byteSize is a flag such as 8MiB or 500MB.
type byteSize int64

func (*byteSize) Type() string { return "size" }
func (s *byteSize) String() string {
	return strings.NewReplacer(".0 ", "", " ", "").Replace(humanize.IBytes(uint64(*s)))
}

func (s *byteSize) Set(text string) error {
	size, err := humanize.ParseBytes(text)
	if err != nil || size == 0 || size > math.MaxInt64/4 {
		return errors.New("write a size as in 65536, 64KiB or 8MB")
	}
	*s = byteSize(size)
	return nil
}

const defaultRate = 500

// addLimitFlags starts from the limits as they are.
func addLimitFlags(flags *pflag.FlagSet, limits *lazr.Limits) {
	flags.Var((*byteSize)(&limits.Header), "max-header", "the most that a request's line and headers may have")
	flags.Var((*byteSize)(&limits.Body), "max-body", "the largest form or JSON body")
	flags.Var((*byteSize)(&limits.Upload), "max-upload", "the largest body with files")
	flags.Var((*byteSize)(&limits.Memory), "work-memory", "the memory that all requests' costly work may use together; more work waits, then gets 503")
	flags.IntVar(&limits.Items, "max-items", limits.Items, "the most `items` in a list or map that a client sends")
	flags.IntVar(&limits.Steps, "max-steps", limits.Steps, "the most `steps` in a request to +atomic")
	flags.DurationVar(&limits.Stall, "stall-timeout", limits.Stall, "the `time` that a client has for its headers, and for each 64 KiB that it sends or receives")
	flags.DurationVar(&limits.Time, "request-timeout", limits.Time, "the `time` that the server may work on a request before it answers")
	flags.IntVar(&limits.Rate, "rate-limit", defaultRate, "the most `requests` a second from an account, or from one network's anonymous callers; 0 lifts the limit")
}

func checkLimits(limits lazr.Limits) error {
	for flag, value := range map[string]int64{
		"max-depth": int64(limits.Depth), "max-items": int64(limits.Items), "max-steps": int64(limits.Steps),
		"stall-timeout": int64(limits.Stall), "request-timeout": int64(limits.Time),
	} {
		if value <= 0 {
			return fmt.Errorf("--%s must be more than 0", flag)
		}
	}
	if limits.Rate < 0 {
		return errors.New("--rate-limit cannot be negative")
	}
	return nil
}

func newLogger(w io.Writer, format, level string) (*slog.Logger, error) {
	var least slog.Level
	if least.UnmarshalText([]byte(level)) != nil {
		return nil, fmt.Errorf("--log-level %q is none of debug, info, warn and error", level)
	}
	switch options := (&slog.HandlerOptions{Level: least}); format {
	case "text":
		return slog.New(slog.NewTextHandler(w, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(w, options)), nil
	}
	return nil, fmt.Errorf("--log-format %q is neither text nor json", format)
}
