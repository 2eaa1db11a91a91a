//go:build (!unix && !windows) || aix

package journal

import (
	"errors"
	"os"
)

func lock(*os.File) error { return errors.ErrUnsupported }
