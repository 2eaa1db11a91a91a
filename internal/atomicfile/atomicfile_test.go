package atomicfile

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func TestReadersSeeAWholeFile(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot replace a file that is being read")
	}
	const size = 1 << 18
	dir := t.TempDir()
	path, done := filepath.Join(dir, "f"), make(chan error)
	go func() {
		var err error
		for i := byte(0); i < 20 && err == nil; i++ {
			err = Write(path, bytes.Repeat([]byte{i}, size))
		}
		done <- err
	}()
	for {
		select {
		case err := <-done:
			if left, _ := os.ReadDir(dir); err != nil || len(left) != 1 {
				t.Errorf("error %v, files left %v", err, left)
			}
			return
		default:
		}
		if data, err := os.ReadFile(path); err == nil && (len(data) != size || data[0] != data[size-1]) && !t.Failed() {
			t.Errorf("read %d bytes of a file being written", len(data))
		}
	}
}

func TestErrorNamesTheFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "no", "f")
	if err := Write(path, nil); err == nil || !strings.Contains(err.Error(), path) {
		t.Errorf("error %v, want one naming %s", err, path)
	}
}

func TestReplacedFileKeepsItsMode(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no such modes")
	}
	path := filepath.Join(t.TempDir(), "f")
	for _, mode := range []os.FileMode{0o600, 0o664, 0o777} { // a usual umask would cut the last two
		if err := errors.Join(Write(path, nil), os.Chmod(path, mode), Write(path, []byte("new"))); err != nil {
			t.Fatal(err)
		}
		if info, err := os.Stat(path); err != nil || info.Mode().Perm() != mode {
			t.Errorf("a file of mode %v becomes %v, %v", mode, info.Mode(), err)
		}
	}
}

func TestLinkLeadsToTheNewFile(t *testing.T) {
	dir := t.TempDir()
	link := filepath.Join(dir, "link")
	if err := os.Symlink("f", link); err != nil {
		t.Skip(err)
	}
	if err := Write(link, []byte("new")); err != nil {
		t.Fatal(err)
	}
	if data, err := os.ReadFile(filepath.Join(dir, "f")); err != nil || string(data) != "new" {
		t.Errorf("the linked file holds %q, %v", data, err)
	}
}
