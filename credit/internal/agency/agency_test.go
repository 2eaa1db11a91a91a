package agency

import (
	"strings"
	"testing"
)

func TestMatch(t *testing.T) {
	for scale, matches := range map[string]map[string]string{
		"AAA,AA,A,BBB,BB,B,CCC/C": {
			"bbb": "BBB", "BBB+": "BBB", "Baa2": "BBB", "Baa": "BBB", "A1": "A", "Aa3": "AA", "Ba1": "BB", "B–": "B", "BBB+/Baa1": "BBB",
			"CCC": "CCC/C", "CCC+": "CCC/C", "Caa1": "CCC/C", "Ca": "CCC/C", "CC": "CCC/C", "C": "CCC/C", "Caa-C": "CCC/C",
			"BBB (high)": "BBB", "AAL": "AA", "BB+ *-": "BB", "A- (watch neg)": "A", "(P)Baa3": "BBB", "AAA (sf)": "AAA", "A+/Stable": "A",
			"BBB-/Ba1": "", "NR": "", "AAA+": "", "BBB4": "", "ABC": "", "A-1": "", "": "",
		},
		"Aaa,Aa,A,Baa,Ba,B,Caa,Ca-C": {"AAA": "Aaa", "BBB-": "Baa", "CCC": "Caa", "CC": "Ca-C", "C": "Ca-C"},
		"A,BBB,BB,B,CCC":             {"CC": "CCC", "C": "CCC", "CCC/C": "CCC", "CCC to C": "CCC", "CCC and below": "CCC", "AA": ""},
		"BBB+,BBB,BBB-,CCC+,CCC":     {"Baa1": "BBB+", "Baa2": "BBB", "BBB (low)": "BBB-", "BBB- *+": "BBB-", "CCC-": "", "CC": ""},
		"Baa1,Baa2,Baa3":             {"BBB": "Baa2", "BBB-": "Baa3"},
		"BBB,BBB-":                   {"BBB+": ""},
		"A,B,C":                      {"B+": "B", "CCC": "", "BB": ""},
		"A,A1,1,2":                   {"A1": "A1", "2": "2", "3": ""},
	} {
		names := strings.Split(scale, ",")
		for rating, want := range matches {
			got := ""
			if k := Match(names, rating); k != -1 {
				got = names[k]
			}
			if got != want {
				t.Errorf("%q on the scale %s is %q, want %q", rating, scale, got, want)
			}
		}
	}
}
