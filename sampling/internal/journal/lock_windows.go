package journal

import (
	"math"
	"os"

	"golang.org/x/sys/windows"
)

// lock takes a byte far past the end, since a locked byte cannot be read by others.
func lock(f *os.File) error {
	const now = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	err := windows.LockFileEx(windows.Handle(f.Fd()), now, 0, 1, 0, &windows.Overlapped{OffsetHigh: math.MaxInt32})
	if err == windows.ERROR_LOCK_VIOLATION {
		return errInUse
	}
	return err
}
