//go:build !unix

package storetest

import (
	"errors"
	"os/exec"
)

func detach(*exec.Cmd, string) error {
	return errors.New("a throwaway PostgreSQL cluster needs a Unix system")
}
