package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/sharedflag"
)

// Main runs the command line, and exits with 1 if the command fails.
func (a App) Main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	if err := a.Command().ExecuteContext(ctx); err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", a.Name, err)
		os.Exit(1)
	}
}

// commandLine is an app with the values of its shared flags.
type commandLine struct {
	App
	root                *cobra.Command
	options             Options
	logFormat, logLevel string
}

// Command returns the app's commands. Every flag can also be set in the
// environment: --base-url as NAME_BASE_URL.
func (a App) Command() *cobra.Command {
	c := &commandLine{App: a, options: Options{Limits: lazr.DefaultLimits()}}
	c.root = &cobra.Command{
		Use:   a.Name,
		Short: a.Summary,
		Long: strings.TrimSpace(fmt.Sprintf("%s\n\nEvery flag can also be set in the environment, as %s sets --data.",
			a.Summary, c.variableFor("data"))),
		SilenceErrors: true, SilenceUsage: true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return c.readEnvironment(cmd.Flags()) },
	}
	c.root.SetFlagErrorFunc(withHelpHint)
	flags := c.root.PersistentFlags()
	flags.StringVar(&c.options.Data, "data", "data", "`folder` that holds the SQLite file and the server key")
	flags.StringVar(&c.options.DB, "db", "", "postgres:// `URL` to use in place of the SQLite file")
	flags.StringVar(&c.options.Secret, "secret", "", "server `key` of 32 characters or more, in place of the one in the data folder")
	flags.StringVar(&c.logFormat, "log-format", "text", "`format` of the log on standard error: text or json")
	flags.StringVar(&c.logLevel, "log-level", "info", "the least `level` to log: debug, info, warn or error; info has a line for each request")
	flags.IntVar(&c.options.Limits.Depth, "max-depth", c.options.Limits.Depth, "the most `levels` that JSON or YAML may be nested")
	complete(c.root, "log-format", "text", "json")
	complete(c.root, "log-level", "debug", "info", "warn", "error")
	c.root.AddCommand(c.serveCommand(), c.userCommand(), c.tokenCommand(), c.backupCommand(), c.restoreCommand(), c.tidyCommand(),
		c.wadlCommand(), c.openAPICommand(), c.docsCommand(), c.checkCommand(), c.clientCommand(), c.versionCommand())
	if a.Commands != nil {
		c.root.AddCommand(a.Commands(c.open)...)
	}
	sharedflag.Spread(c.root)
	c.addUnlessTaken(c.migrationCommand(), c.applicationCommand())
	acceptDays(c.root)
	c.root.InitDefaultCompletionCmd()
	if shells, _, err := c.root.Find([]string{"completion"}); err == nil {
		shells.RunE = showHelp // or an unknown shell gets the help as its script
	}
	return c.root
}

// addUnlessTaken leaves a name to a program that has such a command of its own.
func (c *commandLine) addUnlessTaken(commands ...*cobra.Command) {
	for _, ours := range commands {
		if !slices.ContainsFunc(c.root.Commands(), func(cmd *cobra.Command) bool { return cmd.Name() == ours.Name() || cmd.HasAlias(ours.Name()) }) {
			c.root.AddCommand(ours)
		}
	}
}

// complete has shells offer the values of a flag.
func complete(cmd *cobra.Command, flag string, values ...string) {
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
}

func withHelpHint(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nSee '%s --help'", err, cmd.CommandPath())
}

// takes checks that a command has exactly the arguments that its usage names.
func takes(count int) cobra.PositionalArgs { return takesBetween(count, count) }

func takesBetween(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return withHelpHint(cmd, errors.New("usage: "+cmd.UseLine()))
		}
		return nil
	}
}

// group is a command that only holds others. An unknown one of them is an error.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs, RunE: showHelp}
	cmd.AddCommand(commands...)
	return cmd
}

func showHelp(cmd *cobra.Command, _ []string) error { return cmd.Help() }

func (c *commandLine) variableFor(flag string) string {
	return strings.ToUpper(strings.ReplaceAll(c.Name+"_"+flag, "-", "_"))
}

func (c *commandLine) readEnvironment(flags *pflag.FlagSet) (err error) {
	flags.VisitAll(func(flag *pflag.Flag) {
		variable := c.variableFor(flag.Name)
		if value := os.Getenv(variable); value != "" && !flag.Changed {
			if failure := flags.Set(flag.Name, value); failure != nil {
				err = errors.Join(err, fmt.Errorf("%s: %w", variable, failure))
			}
		}
	})
	return err
}

func (c *commandLine) open(ctx context.Context) (_ *Instance, err error) {
	c.options.Logger, err = newLogger(c.root.ErrOrStderr(), c.logFormat, c.logLevel)
	if err := cmp.Or(err, checkLimits(c.options.Limits)); err != nil {
		return nil, err
	}
	return c.Open(ctx, c.options)
}

// withInstance makes the body of a command that needs the database.
func (c *commandLine) withInstance(run func(*cobra.Command, *Instance, []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		instance, err := c.open(cmd.Context())
		if err != nil {
			return err
		}
		return errors.Join(run(cmd, instance, args), instance.Close())
	}
}
