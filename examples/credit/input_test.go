package main

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func saved(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input.csv")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestInputFlags(t *testing.T) {
	tape := saved(t, "desk:sector:Drawn:grade:lgd\nnorth:A:1.250:BB:50%\nsouth:A:oops:BB:50%\n")
	args := []string{tape, "-check", "-separator", ":", "-decimal", "comma", "-map", "ead=Drawn", "-lgd-sd", "0.2", "-lgd-rho", "0.1",
		"-ratings", saved(t, "rating,pd\nBB,0.01\n"), "-repair", "-factors", saved(t, ",A,B,C\nA,1\nB,0.8,1\nC,0.8,0.1,1\n")}
	out := succeed(t, append(args, "-where", "desk=north")...)
	for _, want := range []string{"Exposure           1250\n", "lgd  6.25\n", "left out      1\n", "nearest correlation", "lgd_sd of 0.2", "lgd_rho of 0.1"} {
		if !strings.Contains(out, want) {
			t.Errorf("no %q in\n%s", want, out)
		}
	}
	if status, out, errs := call(t.Context(), args...); status != exitFailed || !strings.Contains(out, `row 3, column 3 ("Drawn")`) || !strings.Contains(errs, "1 of 2") {
		t.Errorf("status %d, output %q, message %q", status, out, errs)
	}
	for _, bad := range []string{"-map=ead", "-where=north", "-decimal=dash", "-sheet=", "-ratings=", "-lgd-sd=20", "-lgd-rho=NaN"} {
		if status, _, _ := call(t.Context(), bad); status != exitUsage {
			t.Errorf("%s: status %d, want %d", bad, status, exitUsage)
		}
	}
}

// The figures of these books follow by hand.
func TestSmallBooks(t *testing.T) {
	const h = "id,ead,pd,lgd,rho,obligor\n"
	for _, c := range []struct {
		rows, level string
		vaR, es, ec float64
		parts       map[string]float64 // of ES
	}{
		{"a,100,0.02,0.6,0.2,", "0.99", 60, 60, 58.8, nil},
		{"a,100,0.02,0.6,0.2,\nb,50,1,0.6,0.2,", "0.95", 30, 54, -1.2, nil},
		{"a,100,0.02,0.6,0.2,\nb,9,0,1,0.2,\nc,0,0.5,1,0.2,\nd,9,0.5,0,0.2,", "0.99", 60, 60, 58.8, map[string]float64{"a": 60}},
		{"a,1,0.02,1,0,\nb,1,0.02,1,0,", "0.99", 1, 1.04, 0.96, nil},
		{"a,1,0.02,1,1,\nb,1,0.02,1,1,", "0.99", 2, 2, 1.96, nil},
		{"a,50,0.02,1,0.2,x\nb,30,0.02,1,0.2,x", "0.99", 80, 80, 78.4, map[string]float64{"a": 50, "b": 30}},
	} {
		type figure struct{ Value, StdErr float64 }
		var report struct {
			Levels []struct {
				VaR, ES, EC   figure
				Contributions []struct {
					Name string
					ES   figure
				}
			}
		}
		if err := json.Unmarshal([]byte(succeed(t, saved(t, h+c.rows), "-json", "-n", "20000", "-level", c.level, "-by", "id")), &report); err != nil {
			t.Fatal(err)
		}
		agrees := func(got figure, want float64) bool {
			return math.Abs(got.Value-want) <= 4*got.StdErr+1e-6 && got.StdErr <= 0.02*c.es
		}
		l := report.Levels[0]
		ok := agrees(l.VaR, c.vaR) && agrees(l.ES, c.es) && agrees(l.EC, c.ec) && len(l.Contributions) >= len(c.parts)
		for _, part := range l.Contributions {
			ok = ok && (c.parts == nil || agrees(part.ES, c.parts[part.Name]))
		}
		if !ok {
			t.Errorf("got %+v, want %+v", l, c)
		}
	}
}

func TestCheckListsTheDoubtsOfEveryFile(t *testing.T) {
	args := []string{"-check", saved(t, "id,ead,pd,lgd\na,10,0,0\nb,20,0,0\nall,30,0,0\n"), "-deals", saved(t, "ead,pd,lgd,obligor\n1,0,0,Acme\n2,0,0,ACME\n")}
	status, out, errs := call(t.Context(), args...)
	if status != exitFailed || !strings.Contains(out, "-accept totals") || !strings.Contains(out, "Bad rows           0") || !strings.Contains(errs, "-accept obligors") {
		t.Errorf("status %d, output %q, message %q", status, out, errs)
	}
	if out := succeed(t, append(args, "-accept", "totals,obligors")...); !strings.Contains(out, "Exposure           60\n") {
		t.Errorf("with the doubts accepted:\n%s", out)
	}
}
