package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/credit/html"
)

// outputs names the files to write, if any.
type outputs struct{ html, csv string }

func (f *outputs) register(fs *flag.FlagSet) {
	fs.Func("html", "write the report as a web page to this `file`", notEmpty(&f.html))
	fs.Func("csv", "write all the contributions of -by to this `file`", notEmpty(&f.csv))
}

func notEmpty(s *string) func(string) error {
	return func(v string) error {
		if *s = v; v == "" {
			return errors.New("want a name")
		}
		return nil
	}
}

// check finds out, before a run is spent on them, whether the files can be
// written without losing an input or each other.
func (f outputs) check(inputs ...string) error {
	for _, path := range []string{f.html, f.csv} {
		if path == "" {
			continue
		}
		for _, other := range inputs {
			if other != "" && sameFile(path, other) {
				return fmt.Errorf("cannot write %s: the run already uses that file", path)
			}
		}
		if err := writable(path); err != nil {
			return fmt.Errorf("cannot write %s: %w", path, err)
		}
		inputs = append(inputs, path)
	}
	return nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB)
	}
	a, errA = filepath.Abs(a)
	b, errB = filepath.Abs(b)
	return errA == nil && errB == nil && a == b
}

// writable tries path, or its folder if it is new, and changes nothing.
func writable(path string) error {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, os.ErrNotExist):
		trial, err := os.CreateTemp(filepath.Dir(path), ".*.tmp")
		if err != nil {
			return errors.Unwrap(err)
		}
		return errors.Join(trial.Close(), os.Remove(trial.Name()))
	case err != nil:
		return errors.Unwrap(err)
	case info.IsDir():
		return errors.New("it is a folder")
	case !info.Mode().IsRegular(): // opening a pipe would wait for its reader
		return nil
	}
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return errors.Unwrap(err)
	}
	return f.Close()
}

func (f outputs) write(r *credit.Report) error {
	return errors.Join(save(f.html, func(w io.Writer) error { return html.Write(w, r) }), save(f.csv, r.WriteCSV))
}

// save leaves an old file alone until the new content is complete.
func save(path string, write func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	var b bytes.Buffer
	if err := write(&b); err != nil {
		return err
	}
	return os.WriteFile(path, b.Bytes(), 0o666)
}

func write(w io.Writer, report credit.Report, asJSON bool) error {
	if !asJSON {
		return report.WriteText(w)
	}
	report.Detail = nil // so that -html does not change the output
	enc := json.NewEncoder(w)
	enc.SetIndent("", "  ")
	return enc.Encode(report)
}
