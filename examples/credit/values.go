package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/sampling"
)

// This file parses the values of flags. The library takes 0 or "" to mean a default,
// so one that was typed is refused here.

func notEmpty(s *string) func(string) error {
	return func(v string) error {
		if v == "" {
			return errors.New("want a name")
		}
		*s = v
		return nil
	}
}

// list adds names that are separated by commas.
func list(names *[]string) func(string) error {
	return func(v string) error {
		for name := range strings.SplitSeq(v, ",") {
			*names = append(*names, strings.TrimSpace(name))
		}
		if slices.Contains(*names, "") {
			return errors.New("want names separated by commas")
		}
		return nil
	}
}

// number sets a finite number that is valid, as want describes.
func number(x *float64, valid func(float64) bool, want string) func(string) error {
	return func(v string) (err error) {
		*x, err = strconv.ParseFloat(v, 64)
		if err != nil || math.IsNaN(*x) || math.IsInf(*x, 0) || !valid(*x) {
			return errors.New("want " + want)
		}
		return nil
	}
}

// count sets a whole number that is written as 50000, 50_000 or 5e4.
func count(n *int, least int) func(string) error {
	const most = min(1e15, math.MaxInt) // whole numbers up to here are exact in a float64
	return func(v string) error {
		x, err := strconv.ParseFloat(v, 64)
		switch {
		case x > most:
			return fmt.Errorf("want at most %g", float64(most))
		case err != nil || x != math.Trunc(x) || x < float64(least):
			return fmt.Errorf("want a whole number, at least %d", least)
		}
		*n = int(x)
		return nil
	}
}

// sign sets one character, which may be given by its name.
func sign(r *rune) func(string) error {
	names := map[string]string{"point": ".", "dot": ".", "comma": ",", "semicolon": ";", "tab": "\t", `\t`: "\t", "space": " ", "bar": "|"}
	return func(v string) error {
		v = cmp.Or(names[strings.ToLower(v)], v)
		if len(v) != 1 {
			return errors.New("want one sign, or a name such as point, comma, semicolon or tab")
		}
		*r = rune(v[0])
		return nil
	}
}

// pair adds COLUMN=TEXT to a map.
func pair(pairs *map[string]string, want string) func(string) error {
	return func(v string) error {
		column, text, ok := strings.Cut(v, "=")
		if _, repeated := (*pairs)[column]; !ok || repeated {
			return fmt.Errorf("want %s, once for each column", want)
		}
		put(pairs, column, text)
		return nil
	}
}

// put adds to a map that may still be nil.
func put[V any](m *map[string]V, key string, value V) {
	if *m == nil {
		*m = map[string]V{}
	}
	(*m)[key] = value
}

// tableFlag defines the flag of one of the tables.
func (in *input) tableFlag(fs *flag.FlagSet, table, usage string) {
	fs.Func(table, usage, func(path string) error {
		if path == "" || in.paths[table] != "" {
			return errors.New("want the name of one file")
		}
		put(&in.paths, table, path)
		return nil
	})
}

func (in *input) setSheet(v string) error {
	table, name, _ := strings.Cut(v, "=")
	if !slices.Contains(tables, table) {
		table, name = "", v
	}
	if name == "" || in.sheets[table] != "" {
		return errors.New("want the name of one sheet for each file")
	}
	put(&in.sheets, table, name)
	return nil
}

func (in *input) addGiven(list string) error {
	bad := errors.New("want FACTOR=X once for each factor, such as property=-2.5 or property=1%, with a decimal point")
	start := "" // of a name that holds a comma
	for item := range strings.SplitSeq(list, ",") {
		at := strings.LastIndex(item, "=")
		if at < 0 {
			start += item + ","
			continue
		}
		name := strings.TrimSpace(start + item[:at])
		number, percentile := strings.CutSuffix(strings.TrimSpace(strings.ReplaceAll(item[at+1:], "−", "-")), "%")
		x, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
		if _, twice := in.given[name]; err != nil || twice || name == "" {
			return bad
		}
		if percentile {
			if !(0 < x && x < 100) {
				return errors.New("want a percentile above 0% and below 100%: the worst year in a hundred is 1%")
			}
			x = distuv.UnitNormal.Quantile(x / 100)
		}
		put(&in.given, name, x)
		start = ""
	}
	if start != "" {
		return bad
	}
	return nil
}

func (o *options) addLevels(list string) error {
	for v := range strings.SplitSeq(list, ",") {
		v, percent := strings.CutSuffix(strings.TrimSpace(v), "%")
		p, err := strconv.ParseFloat(v, 64)
		switch {
		case err == nil && 0 < p && p < 100 && (percent || p >= 50):
			return fmt.Errorf("want a fraction: for %v%% write %.12g", p, p/100)
		case err != nil || !(0 < p && p < 1):
			return errors.New("want levels above 0 and below 1, such as 0.999 or 0.99,0.999")
		case slices.Contains(o.settings.Levels, p):
			return fmt.Errorf("%v is given twice", p)
		}
		o.settings.Levels = append(o.settings.Levels, p)
	}
	return nil
}

// setSeed reads decimal digits alone, where package flag would read 010 as 8.
func (o *options) setSeed(v string) (err error) {
	o.settings.Seed, err = strconv.ParseUint(v, 10, 64)
	if err != nil {
		return fmt.Errorf("want a whole number from 0 to %d", uint64(math.MaxUint64))
	}
	return nil
}

func (o *options) addBreakdown(column string) error {
	if column == "" {
		return errors.New("want a name")
	}
	if !slices.Contains(o.settings.Breakdowns, column) {
		o.settings.Breakdowns = append(o.settings.Breakdowns, column)
	}
	return nil
}

func (o *options) setAllocation(v string) error {
	o.settings.AllocateByES = strings.EqualFold(v, "es")
	if !o.settings.AllocateByES && !strings.EqualFold(v, "var") {
		return errors.New("want var or es")
	}
	return nil
}

func (o *options) setLoss(v string) error {
	first := o.settings.Loss == nil
	o.settings.Loss = new(float64)
	return number(o.settings.Loss, func(float64) bool { return first }, "one amount, such as 2500 or 2.5e9")(v)
}

func (o *options) setShard(v string) error {
	before, after, _ := strings.Cut(v, "/")
	i, errI := strconv.Atoi(before)
	k, errK := strconv.Atoi(after)
	if errI != nil || errK != nil || i < 1 || i > k {
		return errors.New("want I/K with I from 1 to K, such as 2/8")
	}
	o.settings.Shard = sampling.Shard{I: i, K: k}
	return nil
}
