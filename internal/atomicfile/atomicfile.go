// Package atomicfile writes a file that appears whole or not at all.
package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// Write replaces the file at path by one that holds data, with the same permissions.
// A process that is killed meanwhile leaves the old file, and perhaps a hidden one ending in .tmp.
// A path that is not a regular file, such as a pipe, is simply written to.
func Write(path string, data []byte) error {
	if strings.HasPrefix(path, "/dev/fd/") || path == "/dev/stdout" || path == "/dev/stderr" {
		return os.WriteFile(path, data, 0o666) // it may stand for a file that is open
	}
	path = target(path)
	mode := fs.FileMode(0o666)
	info, err := os.Stat(path)
	replacing := err == nil
	if replacing {
		if mode = info.Mode().Perm(); !info.Mode().IsRegular() {
			return os.WriteFile(path, data, mode)
		}
	}
	folder, base := filepath.Split(path)
	var f *os.File
	for try := 0; f == nil; try++ {
		name := folder + fmt.Sprintf(".%.50s.%d.%d.tmp", base, os.Getpid(), try)
		if f, err = os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode); err != nil && !errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("write %s: %w", path, errors.Unwrap(err))
		}
	}
	if replacing { // the umask may have taken some; a file system without permissions refuses
		_ = f.Chmod(mode)
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Sync(), f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		os.Remove(f.Name())
		return err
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
		if folder, _ := filepath.Split(path); !filepath.IsAbs(to) {
			to = folder + to // not cleaned, since the folder may be a link itself
		}
		path = to
	}
	return path
}
