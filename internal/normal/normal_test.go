package normal

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

func near(got, want, tol float64) bool {
	return got == want || math.Abs(got-want) <= tol*math.Abs(want)
}

func TestAgainstHighPrecision(t *testing.T) {
	// From mpmath at 60 digits: log(ncdf(-z)) and npdf(z)/ncdf(-z) - z.
	for _, c := range []struct{ z, logTail, meanExcess float64 }{
		{-37, -5.725571222524577e-300, 37.0},
		{-9, -1.1285884059538405e-19, 9.0},
		{-1, -0.17275377902344988, 1.2875999709391783},
		{0.5, -1.1759117615936185, 0.6410777703680645},
		{4.9, -14.551182689355313, 0.18982860012988328},
		{5, -15.064998393988725, 0.1865039671258421},
		{8, -35.01343715991455, 0.12136811223611269},
		{19.9, -201.9171677073326, 0.05000061430201984},
		{20, -203.91715537109727, 0.049753068527850546},
		{37, -689.0305855768906, 0.026987686126990096},
		{40, -804.6084420137538, 0.024968847207263722},
		{200, -20006.21728089819, 0.00499975003124422},
		{1000000.0, -500000000014.73444, 9.99999999998e-07},
	} {
		if got := LogTail(c.z); !near(got, c.logTail, 3e-13) {
			t.Errorf("LogTail(%v) = %v, want %v", c.z, got, c.logTail)
		}
		if got := Tail(c.z); !near(got, math.Exp(c.logTail), 5e-13) {
			t.Errorf("Tail(%v) = %v, want %v", c.z, got, math.Exp(c.logTail))
		}
		if got := MeanExcess(c.z); !near(got, c.meanExcess, 1e-13) {
			t.Errorf("MeanExcess(%v) = %v, want %v", c.z, got, c.meanExcess)
		}
		if got := LogTailQuantile(c.logTail); !near(got, c.z, 1e-14) {
			t.Errorf("LogTailQuantile(%v) = %v, want %v", c.logTail, got, c.z)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 10000 {
		z := math.Copysign(math.Pow(10, 13*rng.Float64()-1), rng.NormFloat64())
		if got := Score(LogTails(z)); !near(got, z, 1e-14) {
			t.Fatalf("z = %v comes back as %v", z, got)
		}
	}
	if got := LogTail(TailQuantile(5e-324)); !near(got, -1074*math.Ln2, 1e-14) {
		t.Errorf("the least probability comes back with logarithm %v", got)
	}
}

func TestOutsideTheDomain(t *testing.T) {
	for i, got := range []float64{Quantile(-0.1), TailQuantile(1.1), Quantile(math.NaN()), LogTailQuantile(0.1), LogTail(math.NaN())} {
		if !math.IsNaN(got) {
			t.Errorf("case %d = %v, want NaN", i, got)
		}
	}
}

func ExampleLogTail() {
	fmt.Printf("%v %.8f\n", Tail(40), LogTail(40))
	// Output: 0 -804.60844201
}
