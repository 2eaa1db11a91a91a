//go:build unix

package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func TestLinksCannotLeadOneOutputToAnother(t *testing.T) {
	dir := t.TempDir()
	at := func(name string) string { return filepath.Join(dir, name) }
	if err := errors.Join(os.Mkdir(at("real"), 0o777), os.Symlink("real", at("link")), os.Symlink("link/run", at("dangling"))); err != nil {
		t.Fatal(err)
	}
	for _, page := range []string{at("link/run"), at("dangling")} {
		if status, _, stderr := call(t.Context(), "-save", at("real/run"), "-html", page, small); status == 0 || !strings.Contains(stderr, "already uses") {
			t.Errorf("%s: status %d, %q", page, status, stderr)
		}
	}
}

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	page := writeFile(t, filepath.Join(t.TempDir(), "page.html"), "old")
	cmd := process(t)
	cmd.Path, cmd.Args = "/bin/sh", []string{"sh", "-c", `ulimit -f 4; exec "$@"`, "sh", os.Args[0], "-n", "5000", "-html", page, small}
	out, err := cmd.CombinedOutput()
	if kept, _ := os.ReadFile(page); err == nil || string(kept) != "old" {
		t.Errorf("%v, and the file has %d bytes: %s", err, len(kept), out)
	}
}

func TestClosedPipeLosesNoFile(t *testing.T) {
	table := filepath.Join(t.TempDir(), "parts.csv")
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	r.Close()
	defer w.Close()
	cmd := process(t, "-n", "5000", "-by", "id", "-csv", table, small)
	cmd.Stdout = w
	cmd.Run() // which the broken pipe ends
	if data, err := os.ReadFile(table); err != nil || len(data) == 0 {
		t.Errorf("the file has %d bytes: %v", len(data), err)
	}
}

// The portfolio is a pipe that never ends, so reading would go on for ever.
func TestSignalsEndSetUp(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		r, w, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		defer w.Close()
		cmd := process(t, "/dev/stdin")
		cmd.Stdin = r
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		r.Close()
		w.Write(make([]byte, 1<<20)) // more than a pipe holds, so the program is reading
		cmd.Process.Signal(signal)
		if exit := new(exec.ExitError); !errors.As(cmd.Wait(), &exit) || exit.ExitCode() != exitInterrupted {
			t.Errorf("%v: %v", signal, cmd.ProcessState)
		}
	}
}

func TestNamesOfFilesDoNotActOnTheTerminal(t *testing.T) {
	name := filepath.Join(t.TempDir(), "\x1b[2J\u009b\r")
	good, bad := writeFile(t, name+"good", "Title\nead,pd,lgd,x\n1,0.1,1,x"), writeFile(t, name+"bad", "ead,pd,lgd\n1,2,1")
	for _, args := range [][]string{{good}, {"-json", good}, {"-check", good}, {bad}, {"-check", bad}, {name}, {"-merge", good}, {"-html", name + "/page", good}, {"-" + name}} {
		if _, stdout, stderr := call(t.Context(), append(args, "-n", "2000")...); stdout+stderr == "" || strings.ContainsAny(stdout+stderr, "\x1b\u009b\r") {
			t.Errorf("%q gives %q and %q", args, stdout, stderr)
		}
	}
}
