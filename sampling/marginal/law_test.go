package marginal

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// randomLaws returns one of each parametric law, and a truncation of each.
func randomLaws(rng *rand.Rand) []Law {
	span := func(lo, hi float64) float64 { return lo * math.Pow(hi/lo, rng.Float64()) }
	scale := func() float64 { return span(1e-6, 1e6) }
	mu := rng.NormFloat64() * float64(rng.IntN(2))
	laws := []Law{
		Normal{mu, scale()}, LogNormal{mu, span(1e-3, 15)}, Exponential{scale()},
		Gamma{span(1e-6, 1e8), scale()}, Weibull{span(0.02, 500), scale()},
		Pareto{scale(), span(0.1, 1e3)}, Lomax{scale(), span(0.1, 1e3)},
		GeneralizedPareto{mu, scale(), span(1e-15, 5) * float64(rng.IntN(3)-1)},
		Gumbel{mu, scale()}, StudentT{mu, span(1, 1e6), span(0.5, 1e6)},
		Uniform{mu, mu + scale()}, Beta{span(1e-3, 1e6), span(1e-3, 1e6)},
	}
	for _, law := range laws {
		z := 5 * rng.NormFloat64()
		d := Truncated{law, law.FromNormal(z), law.FromNormal(z + span(1e-3, 10))}
		if !(d.Max-d.Min > 1e-7*math.Abs(d.Max)+1e-280) {
			continue
		}
		switch rng.IntN(4) {
		case 0:
			d.Min = -inf
		case 1:
			d.Max = inf
		}
		laws = append(laws, d)
	}
	return laws
}

// nudge returns points just either side of x, beyond the reach of rounding.
func nudge(law Law, x float64) (lo, hi float64) {
	d := 1e-12*math.Abs(x) + 1e-305
	if t, ok := law.(Truncated); ok {
		law = t.Law
	}
	if mu := reflect.ValueOf(law).FieldByName("Mu"); mu.IsValid() && law.Quantile(0) != 0 {
		d += 1e-14 * math.Abs(mu.Float())
	}
	if math.IsInf(x, 0) {
		return min(x, 1e300), max(x, -1e300)
	}
	return x - d, x + d
}

func TestRoundTripAndOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 150 {
		for _, law := range randomLaws(rng) {
			if err := law.Check(); err != nil {
				t.Fatal(err)
			}
			last := -inf
			for z := -37.0; z <= 37; z += rng.Float64() * (0.3 + math.Abs(z)/2) {
				x := law.FromNormal(z)
				lo, hi := nudge(law, x)
				if !(hi >= last) {
					t.Fatalf("%#v: FromNormal(%v) = %v, after %v", law, z, x, last)
				}
				last = x
				small, large := law.CDF(lo), law.CDF(hi)
				if z > 0 {
					small, large = law.TailProb(hi), law.TailProb(lo)
				}
				if want := normal.Tail(math.Abs(z)); !(small <= want*(1+1e-9) && want*(1-1e-9) <= large) {
					t.Fatalf("%#v: FromNormal(%v) = %v has a tail of %v to %v, want %v", law, z, x, small, large, want)
				}
				if sum := law.CDF(x) + law.TailProb(x); !near(sum, 1, 1e-9) {
					t.Fatalf("%#v: CDF + TailProb at %v is %v", law, x, sum)
				}
			}
		}
	}
}

// Between two points, Excess falls by the area under the tail, which lies
// between the rectangles at the two ends.
func TestExcessIsTheAreaUnderTheTail(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 100 {
		for _, law := range randomLaws(rng) {
			z := 4 * rng.NormFloat64()
			a, b := law.FromNormal(z), law.FromNormal(z+0.01)
			ea, eb := law.Excess(a), law.Excess(b)
			if math.IsInf(ea, 1) && !numeric.Finite(law.Mean()) || !(b-a > 1e-9*math.Abs(b)+1e-280) {
				continue
			}
			if area := ea - eb; !((b-a)*law.TailProb(b)*(1-1e-6)-1e-9*ea <= area && area <= (b-a)*law.TailProb(a)*(1+1e-6)+1e-9*ea) {
				t.Errorf("%#v: Excess falls by %v from %v to %v, want about %v", law, area, a, b, (b-a)*law.TailProb(a))
			}
		}
	}
}

func goodLaws() []Law {
	observed, _ := NewEmpirical([]float64{3, 1, 2, 2}, nil)
	return []Law{
		Normal{1, 2}, LogNormal{0, 1}, Exponential{2}, Gamma{2.5, 2}, Weibull{0.5, 2}, Pareto{1, 3}, Lomax{1, 3},
		GeneralizedPareto{1, 2, -0.5}, Gumbel{1, 2}, StudentT{1, 2, 4}, Uniform{1, 2}, Beta{2, 5}, observed,
		Truncated{LogNormal{0, 1}, 1, 50}, Truncated{observed, 2, inf}, Wrap(distuv.Laplace{Mu: 1, Scale: 2}),
	}
}

func methods(law Law) map[string]func(float64) float64 {
	return map[string]func(float64) float64{
		"FromNormal": law.FromNormal, "CDF": law.CDF, "TailProb": law.TailProb, "LogTailProb": law.LogTailProb, "Density": law.Density,
		"Quantile": law.Quantile, "TailQuantile": law.TailQuantile, "Excess": law.Excess,
	}
}

func TestEndsOfTheSupport(t *testing.T) {
	more := []Law{Gamma{0.5, 1}, Gamma{1, 1}, Gamma{50, 1}, Weibull{2, 1}, Beta{0.05, 1}, Beta{20, 30}, StudentT{0, 1, 50},
		GeneralizedPareto{0, 1, 0}, Truncated{Normal{0, 1}, -inf, 1}, Truncated{Gamma{2, 1}, -1, inf}, Wrap(distuv.ChiSquared{K: 3})}
	for _, law := range append(goodLaws(), more...) {
		check := func(what string, got, want float64) {
			if !near(got, want, 1e-9) {
				t.Errorf("%#v: %s is %v, want %v", law, what, got, want)
			}
		}
		lo, hi := law.Quantile(0), law.Quantile(1)
		check("TailQuantile(1)", law.TailQuantile(1), lo)
		check("TailQuantile(0)", law.TailQuantile(0), hi)
		check("FromNormal(-Inf)", law.FromNormal(-inf), lo)
		check("FromNormal(+Inf)", law.FromNormal(inf), hi)
		for _, x := range []float64{-inf, -math.MaxFloat64, max(lo-1, -1e300)} {
			check(fmt.Sprint("CDF at ", x), law.CDF(x), 0)
			check(fmt.Sprint("TailProb at ", x), law.TailProb(x), 1)
			check(fmt.Sprint("LogTailProb at ", x), law.LogTailProb(x), 0)
			if x != -math.MaxFloat64 {
				check(fmt.Sprint("Excess at ", x), law.Excess(x), law.Mean()-x)
			}
		}
		for _, x := range []float64{inf, hi, hi + 1} {
			check(fmt.Sprint("CDF at ", x), law.CDF(x), 1)
			check(fmt.Sprint("LogTailProb at ", x), law.LogTailProb(x), -inf)
			check(fmt.Sprint("Excess at ", x), law.Excess(x), 0)
		}
		if HasAtoms(law) {
			continue
		}
		for _, x := range []float64{-inf, lo - 1, hi + 1, inf} {
			check(fmt.Sprint("Density at ", x), law.Density(x), 0)
		}
		for name, f := range methods(law) {
			for _, x := range []float64{lo, hi, 0, 5e-324, 1, 1e300, -1e300} {
				if math.IsNaN(f(x)) && !strings.Contains(name, "Quantile") {
					t.Errorf("%#v: %s(%v) is NaN", law, name, x)
				}
			}
		}
	}
}

func TestDensityAtTheEdge(t *testing.T) {
	for law, want := range map[Law]float64{
		Gamma{0.5, 2}: inf, Gamma{1, 2}: 2, Gamma{2, 2}: 0, Weibull{0.5, 2}: inf, Weibull{1, 2}: 0.5, Weibull{2, 2}: 0,
		Beta{0.5, 3}: inf, Beta{1, 3}: 3, Beta{2, 1}: 0, Exponential{2}: 2, Lomax{2, 3}: 1.5, LogNormal{0, 1}: 0,
	} {
		if got := law.Density(0); !near(got, want, 1e-14) {
			t.Errorf("%#v: Density(0) = %v, want %v", law, got, want)
		}
	}
}

func TestBadArgumentsGiveNaN(t *testing.T) {
	for _, law := range goodLaws() {
		for name, f := range methods(law) {
			args := []float64{nan}
			if strings.Contains(name, "Quantile") {
				args = append(args, -0.1, -1e-300, 1.5, 99.9, inf, -inf)
			}
			for _, x := range args {
				if got := f(x); !math.IsNaN(got) {
					t.Errorf("%#v: %s(%v) = %v, want NaN", law, name, x, got)
				}
			}
		}
	}
}

func wantRefused(t *testing.T, law Law, message string) {
	t.Helper()
	if err := law.Check(); err == nil || !strings.Contains(err.Error(), message) {
		t.Errorf("%#v: Check gives %v, want %q", law, err, message)
	}
	if got := law.Mean(); !math.IsNaN(got) {
		t.Errorf("%#v: Mean = %v, want NaN", law, got)
	}
	for name, f := range methods(law) {
		for _, x := range []float64{-inf, -1, 0, 0.5, 1, 100, inf} {
			if got := f(x); !math.IsNaN(got) {
				t.Errorf("%#v: %s(%v) = %v, want NaN", law, name, x, got)
			}
		}
	}
}

func TestBadParameters(t *testing.T) {
	for _, good := range goodLaws()[:12] {
		kind := reflect.TypeOf(good)
		for i := range kind.NumField() {
			name, values := kind.Field(i).Name, []float64{nan, inf, -inf}
			if name != "Mu" && name != "Xi" && name != "Min" {
				values = append(values, 0, -1)
			}
			for _, v := range values {
				bad := reflect.New(kind).Elem()
				bad.Set(reflect.ValueOf(good))
				bad.Field(i).SetFloat(v)
				law, message := bad.Interface().(Law), fmt.Sprintf("marginal: %s.%s is %v", kind.Name(), name, v)
				wantRefused(t, law, message)
				wantRefused(t, Truncated{law, 0, 5}, message)
			}
		}
	}
	wantRefused(t, Pareto{-1, -2}, "Pareto.Xm is -1")
	wantRefused(t, Empirical{}, "NewEmpirical")
	wantRefused(t, Truncated{Min: 0, Max: 1}, "Truncated.Law is nil")
	wantRefused(t, Truncated{(*Normal)(nil), 0, 1}, "Truncated.Law is nil")
	wantRefused(t, Truncated{Law: Normal{0, 1}, Min: 9}, "Max is 0, want more than Min, which is 9; for no upper bound write math.Inf(1)")
	wantRefused(t, Truncated{Normal{0, 1}, nan, 1}, "Truncated.Min is NaN")
	wantRefused(t, Truncated{Uniform{0, 1}, 2, 3}, "Min is 2 and Max is 3")
	wantRefused(t, Truncated{Truncated{Normal{0, 1}, 0, 1}, 2, 3}, "Min is 2 and Max is 3")
	wantRefused(t, Truncated{goodLaws()[12], 2.2, 2.8}, "Min is 2.2 and Max is 2.8")
	wantRefused(t, Wrap(nil), "is nil")
	wantRefused(t, Wrap(distuv.Gamma{Alpha: 0, Beta: 1}), "distuv.Gamma")
	wantRefused(t, Wrap(distuv.Normal{Sigma: -1}), "distuv.Normal")
	wantRefused(t, Wrap(distuv.Bernoulli{P: 0.3}), "want a continuous law")
}

func BenchmarkFromNormal(b *testing.B) {
	rng := rand.New(rand.NewPCG(5, 6))
	zs := make([]float64, 1024)
	for i := range zs {
		zs[i] = rng.NormFloat64()
	}
	observed, _ := NewEmpirical(zs, nil)
	laws := goodLaws()
	for _, law := range append(laws[:12:12], observed, laws[13], laws[15]) {
		b.Run(reflect.TypeOf(law).Name(), func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				law.FromNormal(zs[i%1024])
			}
		})
	}
}
