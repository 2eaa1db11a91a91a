package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/credit/html"
)

// outputs names the files to write, if any.
type outputs struct{ html, csv string }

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
		if err := checkWritable(path); err != nil {
			return err
		}
		inputs = append(inputs, path)
	}
	return nil
}

// sameFile reports whether two paths lead to one file, which need not exist yet.
func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(infoA, infoB)
	}
	folderA, nameA := locate(a)
	folderB, nameB := locate(b)
	infoA, errA = os.Stat(folderA)
	infoB, errB = os.Stat(folderB)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB) && nameA == nameB
}

// locate returns the folder and the name that a write to path ends up at.
func locate(path string) (folder, name string) {
	for range 40 { // more links are a loop
		folder, name = filepath.Split(path)
		to, err := os.Readlink(path)
		if err != nil {
			break
		}
		path = to
		if !filepath.IsAbs(to) {
			path = folder + to
		}
	}
	return cmp.Or(folder, "."), name
}

// checkWritable accepts an empty path, which stands for no file.
func checkWritable(path string) error {
	if path == "" {
		return nil
	}
	if err := writable(path); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

// writable tries path and its folder, in which it will be replaced, and changes nothing.
func writable(path string) error {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, os.ErrNotExist):
	case err != nil:
		return errors.Unwrap(err)
	case info.IsDir():
		return errors.New("it is a folder")
	case !info.Mode().IsRegular(): // opening a pipe would wait for its reader
		return nil
	default:
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return errors.Unwrap(err)
		}
		f.Close()
	}
	folder, _ := locate(path)
	trial, err := os.CreateTemp(folder, ".*.tmp")
	if err != nil {
		return errors.Unwrap(err)
	}
	return errors.Join(trial.Close(), os.Remove(trial.Name()))
}

// publish writes the files and then prints the report, since a reader that closes
// the pipe, as head does, ends the program. A shard with no figures leaves the
// files to the merge.
func (o *options) publish(stdout io.Writer, r *credit.Report) error {
	var errs []error
	emit := func(path string, save func(path string) error, write func(io.Writer) error) {
		switch {
		case path == "" || len(r.Levels) == 0:
		case sameFile(path, os.Stdout.Name()): // replacing it would lose the rest of the output
			errs = append(errs, write(stdout))
		default:
			errs = append(errs, save(path))
		}
	}
	emit(o.files.html, func(path string) error { return html.Save(path, r) }, func(w io.Writer) error { return html.Write(w, r) })
	emit(o.files.csv, r.SaveCSV, r.WriteCSV)
	return errors.Join(append(errs, o.write(stdout, *r))...)
}

func (o *options) write(w io.Writer, report credit.Report) error {
	if !o.json {
		return report.WriteText(w)
	}
	if !o.detail {
		report.Detail = nil // so that -html does not change the output
	}
	data, err := json.MarshalIndent(report, "", "  ")
	if err == nil {
		_, err = fmt.Fprintln(w, printableJSON(string(data)))
	}
	return err
}
