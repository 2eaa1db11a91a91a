// Package atomicfile writes a file that appears whole or not at all. On Windows,
// which has no atomic replacement, the file is written in place.
package atomicfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// Write replaces the file at path by one that holds data, with the same permissions.
// A process that is killed meanwhile leaves the old file, and perhaps a hidden one beside it.
// A path that is not a regular file, such as a pipe, is simply written to.
func Write(path string, data []byte) error {
	info, err := os.Stat(path)
	standsForOpenFile := strings.HasPrefix(path, "/dev/fd/") || path == "/dev/stdout" || path == "/dev/stderr"
	if standsForOpenFile || err == nil && !info.Mode().IsRegular() {
		return os.WriteFile(path, data, 0o666)
	}
	path = target(path)
	if err := replace(path, data); err != nil {
		return fmt.Errorf("write %s: %w", path, cmp.Or(errors.Unwrap(err), err))
	}
	return SyncFolder(path)
}

// SyncFolder waits until the name of the file at path is on the disk. It does nothing where
// a folder cannot be read or synced, as on Windows.
func SyncFolder(path string) error {
	folder, _ := filepath.Split(path)
	f, err := os.Open(folder + ".")
	if err == nil {
		err = errors.Join(f.Sync(), f.Close())
	}
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		return nil
	}
	return err
}

// target follows links, even to a file that does not exist yet.
func target(path string) string {
	for range 40 { // more are a loop
		to, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(to) {
			folder, _ := filepath.Split(path)
			to = folder + to // not cleaned, since the folder may be a link itself
		}
		path = to
	}
	return path
}
