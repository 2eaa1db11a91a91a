package marginal

import (
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

var inf, nan = math.Inf(1), math.NaN()

func near(got, want, tol float64) bool {
	return got == want || numeric.Finite(want) && math.Abs(got-want) <= tol*math.Abs(want)+1e-310
}

func numbers(t *testing.T, text string) (xs []float64) {
	for field := range strings.FieldsSeq(text) {
		x, err := strconv.ParseFloat(field, 64)
		if err != nil {
			t.Fatal(err)
		}
		xs = append(xs, x)
	}
	return xs
}

// parseLaw reads a name, the law's fields, and then any bounds.
func parseLaw(t *testing.T, text string) Law {
	name, rest, _ := strings.Cut(text, " ")
	args := numbers(t, rest)
	next := func() (x float64) {
		x, args = args[0], args[1:]
		return x
	}
	law := map[string]func() Law{
		"Normal":            func() Law { return Normal{next(), next()} },
		"LogNormal":         func() Law { return LogNormal{next(), next()} },
		"Exponential":       func() Law { return Exponential{next()} },
		"Gamma":             func() Law { return Gamma{next(), next()} },
		"Weibull":           func() Law { return Weibull{next(), next()} },
		"Pareto":            func() Law { return Pareto{next(), next()} },
		"Lomax":             func() Law { return Lomax{next(), next()} },
		"GeneralizedPareto": func() Law { return GeneralizedPareto{next(), next(), next()} },
		"Gumbel":            func() Law { return Gumbel{next(), next()} },
		"StudentT":          func() Law { return StudentT{next(), next(), next()} },
		"Uniform":           func() Law { return Uniform{next(), next()} },
		"Beta":              func() Law { return Beta{next(), next()} },
	}[name]()
	if len(args) > 0 {
		return Truncated{law, next(), next()}
	}
	return law
}

// The table comes from testdata/exact.py, which uses mpmath.
func TestAgainstHighPrecision(t *testing.T) {
	data, err := os.ReadFile("testdata/exact.txt")
	if err != nil {
		t.Fatal(err)
	}
	rows := strings.Split(strings.TrimSpace(string(data)), "\n")[1:]
	if len(rows) < 500 {
		t.Fatalf("the table has only %d rows", len(rows))
	}
	worst := map[string]float64{}
	for _, row := range rows {
		name, rest, _ := strings.Cut(row, " | ")
		law, v := parseLaw(t, name), numbers(t, rest)
		x, logp, logq, density, excess := v[0], v[1], v[2], v[3], v[4]
		p, q := math.Exp(logp), math.Exp(logq)

		// Besides the tolerance, x itself may be off by four roundings.
		const rounding = 0x1p-51
		width := math.Exp(min(logp, logq) - math.Log(density)) // the move in x that changes the smaller tail e-fold
		slack := rounding * math.Abs(x) / width
		check := func(method string, got, want, tol float64) {
			if !near(got, want, tol) {
				t.Errorf("%s: %s at x = %v is %v, want %v", name, method, x, got, want)
			}
			if e := math.Abs(got/want - 1); slack < 1e-12 && math.Abs(want) > 1e-305 && e > worst[method] {
				worst[method] = e
			}
		}
		check("CDF", law.CDF(x), p, 2e-11+slack)
		check("TailProb", law.TailProb(x), q, 2e-11+slack)
		check("LogTailProb", law.LogTailProb(x), logq, 2e-11+slack)
		check("Density", law.Density(x), density, 2e-11+slack)
		check("Excess", law.Excess(x), excess, 5e-10+slack)

		// Likewise the probability, which matters where the CDF is nearly flat.
		tol := 1e-12 + 16*rounding*max(1, -min(logp, logq))*min(width/math.Abs(x), 1e6)
		check("FromNormal", law.FromNormal(normal.Score(logp, logq)), x, tol)
		if p < q {
			check("Quantile", law.Quantile(p), x, tol)
		} else {
			check("TailQuantile", law.TailQuantile(q), x, tol)
		}
	}
	t.Logf("%d rows; largest relative errors where x is well conditioned: %v", len(rows), worst)
}

func TestFarTails(t *testing.T) {
	es := func(law Law, p float64) float64 {
		v := law.Quantile(p)
		return v + law.Excess(v)/(1-p)
	}
	for _, c := range []struct {
		name      string
		got, want float64
	}{
		{"normal log tail", Normal{0, 1}.LogTailProb(40), -804.60844201},
		{"exponential from z = 9", Exponential{1}.FromNormal(9), 43.628149113},
		{"lognormal at 1e-20", LogNormal{0, 2}.TailQuantile(1e-20), 110959982.87},
		{"median of a normal above 9", Truncated{Normal{0, 1}, 9, inf}.Quantile(0.5), 9.0757870655},
		{"shape near 0", GeneralizedPareto{0, 1, 1e-12}.TailQuantile(1e-9), 20.723265837},
		{"subnormal shape", GeneralizedPareto{0, 1, 5e-324}.TailQuantile(1e-9), 20.723265837},
		{"log of a tail that underflows", GeneralizedPareto{0, 1, 0.02}.LogTailProb(1e9), -840.56214408},
		{"VaR with no mean", Pareto{1, 0.8}.Quantile(0.999), 5623.4132519},
		{"ES with no mean", es(Pareto{1, 0.8}, 0.999), inf},
		{"VaR with no variance", Pareto{1, 1.5}.Quantile(0.999), 100},
		{"ES with no variance", es(Pareto{1, 1.5}, 0.999), 300},
		{"Erlang log tail", Gamma{2, 1}.LogTailProb(1e4), math.Log(10001) - 1e4},
		{"Weibull log tail", Weibull{2, 1}.LogTailProb(100), -1e4},
		{"Gumbel log tail", Gumbel{0, 1}.LogTailProb(1e4), -1e4},
		{"Student log tail", StudentT{0, 1, 2}.LogTailProb(1e200), -400*math.Ln10 - math.Ln2},
		{"beta log tail", Beta{1, 5000}.LogTailProb(0.5), -5000 * math.Ln2},
		{"subnormal probability", Exponential{1}.TailQuantile(5e-324), 1074 * math.Ln2},
	} {
		if !near(c.got, c.want, 5e-11) {
			t.Errorf("%s = %.12g, want %.12g", c.name, c.got, c.want)
		}
	}
}

func TestMean(t *testing.T) {
	for _, c := range []struct {
		law  Law
		want float64
	}{
		{Normal{3, 2}, 3}, {LogNormal{1, 2}, math.Exp(3)}, {Exponential{4}, 0.25}, {Gamma{3, 2}, 1.5},
		{Weibull{0.25, 2}, 48}, {Pareto{2, 1.5}, 6}, {Lomax{2, 3}, 1}, {GeneralizedPareto{1, 3, -0.5}, 3},
		{Gumbel{1, 2}, 2.1544313298030657}, {StudentT{5, 2, 1.1}, 5}, {Uniform{1, 4}, 2.5}, {Beta{1, 3}, 0.25},
		{Pareto{1, 0.8}, inf}, {Pareto{3, 1}, inf}, {Lomax{1, 1}, inf}, {GeneralizedPareto{0, 1, 1}, inf}, {StudentT{0, 1, 1}, nan},
		{Truncated{Normal{0, 1}, 0, inf}, math.Sqrt(2 / math.Pi)},
		{Truncated{Normal{0, 1}, -inf, 0}, -math.Sqrt(2 / math.Pi)},
		{Truncated{Normal{3, 1}, -1e9, 1e9}, 3},
		{Truncated{Normal{3, 1}, -1e300, 3}, 3 - math.Sqrt(2/math.Pi)},
		{Truncated{Normal{3, 1}, -inf, inf}, 3},
		{Truncated{Exponential{1}, 1000, inf}, 1001},
		{Truncated{Pareto{1, 0.5}, 0, 1e12}, 1e6},
		{Truncated{Pareto{1, 0.5}, 0, 1e200}, 1e100},
		{Truncated{Pareto{1, 0.8}, 5, inf}, inf},
		{Truncated{StudentT{0, 1, 2}, -inf, 0}, -math.Sqrt2},
		{Truncated{StudentT{0, 1, 1}, -inf, 0}, -inf},
		{Truncated{StudentT{0, 1, 1}, 0, 1}, 2 * math.Ln2 / math.Pi},
		{Truncated{StudentT{0, 1, 1}, -1e100, 0}, -200 * math.Ln10 / math.Pi},
		{Truncated{Truncated{Uniform{0, 10}, 2, 8}, 4, 20}, 6},
	} {
		if got := c.law.Mean(); !near(got, c.want, 1e-10) && !(math.IsNaN(got) && math.IsNaN(c.want)) {
			t.Errorf("%#v has mean %v, want %v", c.law, got, c.want)
		}
	}
}
