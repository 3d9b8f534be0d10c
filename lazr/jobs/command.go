package jobs

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/gantry-ws/gantry/lazr/app"
)

func workCommand(open func(context.Context) (*app.Instance, error)) []*cobra.Command {
	return []*cobra.Command{{
		Use: "work", Args: cobra.NoArgs,
		Short: "Run background jobs, and serve nothing",
		RunE: func(cmd *cobra.Command, _ []string) error {
			instance, err := open(cmd.Context())
			if err != nil {
				return err
			}
			return errors.Join(workAlone(cmd, instance), instance.Close())
		},
	}}
}

func workAlone(cmd *cobra.Command, instance *app.Instance) error {
	stop, err := startWorkers(cmd.Context(), instance)
	if err != nil {
		return err
	}
	fmt.Fprintln(cmd.OutOrStdout(), "Working")
	<-cmd.Context().Done()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(cmd.Context()), 30*time.Second)
	defer cancel()
	return stop(ctx)
}
