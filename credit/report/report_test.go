package report

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"math"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// troubledReport has all that a table can show.
func troubledReport() *Report {
	few := ci.Warning{Code: ci.FewTailPoints, Message: "only 3 scenarios lie beyond the figure, which is too few to trust its interval; raise N"}
	e := func(value, lo, hi float64, w ...ci.Warning) ci.Estimate {
		return ci.Estimate{Value: value, StdErr: 1, Lo: lo, Hi: hi, Confidence: 0.9, Warnings: w}
	}
	r := &Report{
		Totals: Totals{Obligors: 2000, Loans: 2100, Defaulted: Defaulted{1, 50, 22.5}, Exposure: 1234567.89, ExpectedLoss: 130.076602},
		Basel:  Basel{BaselCapital: 1297.64}, Allocation: Allocation{By: "name"},
		Levels: []LevelReport{
			{Measures: Measures{0.99, e(1029, 1029, 1029), e(1451.395, 1449.01, 1453.78), e(898.92, 878.2, 919.7)}, CrudeScenarios: 61_728_395},
			{Measures: Measures{0.9999999, e(123456, 120001, math.Inf(1), few), e(234567, 200001, 269133), e(-1234.5, -1250.2, -1218.8)}},
		},
		Warnings: []ci.Warning{few}, Partial: true,
		Audit: Audit{
			Scenarios: 50_000, Seed: 7, Confidence: 0.9, Version: "v1.2.3",
			Inputs:      []Input{{"portfolio", portfolio.File{Name: "book.csv", SHA256: "ab"}}, {"factors", portfolio.File{Name: "matrix.csv", SHA256: "cd"}}},
			Assumptions: []string{"All sectors share one factor."},
		},
	}
	r.Levels[0].Bridge = []BridgeStep{{"maturity", e(0, 0, 0)}, {"correlations", e(-500, -500, -500)}, {"name concentration", e(101.28, 80.6, 122.1)}}
	r.Levels[0].Contributions = []Contribution{
		{Name: "Côte d'Ivoire", ES: e(1400, 1390, 1410), VaR: e(1000, 900, 1100), EC: e(880, 780, 980)},
		{Name: "a\tb\r\n\x1b[2J\u202e", ES: e(51.395, 50, 53), VaR: e(29, 19, 39, few), EC: e(18.9, 8.9, 28.9, few)},
		{ES: e(0, 0, 0), VaR: e(0, 0, 0), EC: e(0, 0, 0)},
	}
	return r
}

func TestReportText(t *testing.T) {
	const want = `Portfolio  book.csv: 2,100 loans to 2,000 obligors, exposure 1,234,568
In default 1 loan, exposure 50, expected loss 22.5; counted in the totals
Run        adaptive, 50,000 scenarios, seed 7
PARTIAL    the run was cut short or lacks shards; these are the figures so far

                  Level        Estimate  90% interval
Expected loss                    130.08  exact
VaR               0.99         1,029       1,029   to   1,029
ES                0.99         1,451.4     1,449.0 to   1,453.8
Economic capital  0.99           899         878   to     920
VaR               0.9999999  123,500     120,000   to    +Inf   (few_tail_points)
ES                0.9999999  235,000     200,000   to 270,000
Economic capital  0.9999999   -1,235      -1,251   to  -1,218

For ES at 0.99 the run was worth about 62,000,000 crude scenarios (1,200x).

From Basel to economic capital at 0.99
Basel IRB capital at 0.999  1,297.6
  correlations               -500
  name concentration          101    80 to 123
Economic capital              899    878 to 920

Contributions by name at 0.99
                       Of ES       ES                    VaR                 EC
Côte d'Ivoire          96.5%  1,400    1,390 to 1,410  1,000  900 to 1,100  880  780 to 980
a\tb\r\n\x1b[2J\u202e   3.5%     51.4  50.0 to 53.0       29  19 to 39 *     19  8 to 29 *
(blank)                 0.0%      0    0 to 0              0  0 to 0          0  0 to 0
* seldom seen in the tail

Assumptions
- All sectors share one factor.

Warnings
- few_tail_points: only 3 scenarios lie beyond the figure, which is too few to
  trust its interval; raise N
`
	var got strings.Builder
	if err := troubledReport().WriteText(&got); err != nil {
		t.Fatal(err)
	}
	if got.String() != want {
		t.Errorf("got\n%s\nwant\n%s", &got, want)
	}
}

func TestRoundingIsNotAnInterval(t *testing.T) {
	if value, interval := text.Estimate(1895.49315, 1895.49315-1e-12, 1895.49315+1e-12); value != "1,895.5" || interval != "1,895.5 to 1,895.5" {
		t.Errorf("got %s, %s", value, interval)
	}
}

func TestReportSurvivesJSON(t *testing.T) {
	want := troubledReport()
	want.Method, want.Seed = Crude, math.MaxUint64
	data, err := json.Marshal(want)
	if err != nil {
		t.Fatal(err)
	}
	var got Report
	if err := json.Unmarshal(data, &got); err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(&got, want) {
		t.Errorf("got %+v\nwant %+v", got, *want)
	}
}

func TestNilReportIsAnError(t *testing.T) {
	var r *Report
	for _, err := range []error{r.WriteText(io.Discard), r.WriteCSV(io.Discard)} {
		if !errors.Is(err, errNilReport) {
			t.Errorf("the error is %v", err)
		}
	}
}

func TestCSVKeepsLabelsText(t *testing.T) {
	for name, want := range map[string]string{
		"=1+1": "'=1+1", "+x": "'+x", "-x": "'-x", "@x": "'@x", "\tx": "'\tx", "\n=1": "'\n'=1", " =1": " '=1",
		"a;=1": "a;'=1", "BBB-": "BBB-", `a, "b"`: `a, "b"`, "": "",
	} {
		r := &Report{Levels: []LevelReport{{Measures: Measures{Level: 0.99}, Contributions: []Contribution{{Name: name, EC: ci.Estimate{Value: -1.0 / 3, Hi: math.Inf(1)}}}}}}
		var b strings.Builder
		writeErr := r.WriteCSV(&b)
		rows, err := csv.NewReader(strings.NewReader(b.String())).ReadAll()
		if err := errors.Join(writeErr, err); err != nil || len(rows) != 2 {
			t.Fatalf("%q: rows %q, error %v", name, rows, err)
		}
		if ec, _ := strconv.ParseFloat(rows[1][12], 64); rows[1][1] != want || rows[0][12] != "ec" || ec != -1.0/3 || rows[1][15] != "" {
			t.Errorf("%q: got %q, want the name %q", name, rows, want)
		}
	}
	if err := new(Report).WriteCSV(new(strings.Builder)); err == nil || !strings.Contains(err.Error(), "By") {
		t.Errorf("with no contributions, error = %v", err)
	}
}

// A Chinese character takes two cells of a terminal.
func TestWideLabelsKeepTheColumns(t *testing.T) {
	table := Table{Header: []string{"Exposure"}}
	table.add("银行", exact(1.5))
	table.add("banks", exact(20))
	table.add(strings.Repeat("银", 40), exact(3))
	var got strings.Builder
	table.write(&got)
	pad := func(n int) string { return strings.Repeat(" ", n) }
	want := pad(61) + "Exposure\n" + "银行" + pad(62) + "1.5\n" + "banks" + pad(60) + "20\n" + strings.Repeat("银", 29) + "…" + pad(7) + "3\n"
	if got.String() != want {
		t.Errorf("got\n%s\nwant\n%s", &got, want)
	}
}
