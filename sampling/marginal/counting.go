package marginal

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/compound"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/special"
)

// counting does the work of the three laws of counts.
type counting struct {
	compound.Count
	trials, chance float64 // of a binomial; 0 for the others
}

func countingIf(err error, c compound.Count) Law {
	if err != nil {
		return invalid()
	}
	return counting{Count: c}
}

func (counting) Check() error { return nil }
func (counting) sealed()      {}

// most returns the greatest count.
func (d counting) most() float64 {
	switch {
	case d.Count.Mean == 0:
		return 0
	case d.trials > 0:
		return d.trials
	}
	return math.Inf(1)
}

// logTails returns log P(N <= x) and log P(N > x), as tails of a gamma or a beta law.
func (d counting) logTails(x float64) (logp, logq float64) {
	k, mean := math.Floor(x), d.Count.Mean
	switch odds := d.Contagion * mean; {
	case math.IsNaN(x):
		return x, x
	case k >= min(d.most(), 1e300):
		return 0, math.Inf(-1)
	case k < 0 || d.chance == 1:
		return math.Inf(-1), 0
	case d.trials > 0:
		logq, logp = special.NewBeta(k+1, d.trials-k).LogTails(d.chance)
	case odds < 1e-12:
		logq, logp = special.NewGamma(k+1).LogTails(mean, math.Log(mean))
	case odds < 1:
		logq, logp = special.NewBeta(k+1, 1/d.Contagion).LogTails(odds / (1 + odds))
	default:
		logp, logq = special.NewBeta(1/d.Contagion, k+1).LogTails(1 / (1 + odds))
	}
	return logp, logq
}

func (d counting) CDF(x float64) float64 {
	logp, _ := d.logTails(x)
	return math.Exp(logp)
}

func (d counting) LogTailProb(x float64) float64 {
	_, logq := d.logTails(x)
	return logq
}

func (d counting) TailProb(x float64) float64     { return math.Exp(d.LogTailProb(x)) }
func (counting) Density(float64) float64          { return math.NaN() }
func (d counting) Mean() float64                  { return d.Count.Mean }
func (d counting) FromNormal(z float64) float64   { return d.invert(normal.LogTails(z)) }
func (d counting) Quantile(p float64) float64     { return d.invert(fromBelow(p)) }
func (d counting) TailQuantile(q float64) float64 { return d.invert(fromAbove(q)) }

// invert returns the least count whose tails reach these. It gallops out from Cornish
// and Fisher's guess, and bisects.
func (d counting) invert(logp, logq float64) float64 {
	switch {
	case math.IsNaN(logp + logq):
		return math.NaN()
	case math.IsInf(logq, -1) || d.chance == 1:
		return d.most()
	case math.IsInf(logp, -1):
		return 0
	}
	enough := func(k float64) bool {
		const rounding = 1e-13
		p, q := d.logTails(k)
		if logp < logq {
			return p >= logp-rounding
		}
		// A level near 1 has lost the last digits of its tail.
		return q <= logq+rounding || p < 0 && logp < 0 && math.Exp(p) == math.Exp(logp) && q < logq+1e-6
	}
	z, odds := normal.Score(logp, logq), d.Contagion*d.Count.Mean
	guess := d.Count.Mean + z*math.Sqrt(d.Count.Mean*max(1+odds, 0)) + (z*z-1)*(1+2*odds)/6
	hi := clamp(math.Round(guess), 0, min(d.most(), 1e300))
	lo := hi - 1
	for step := 1.0; !enough(hi); step *= 2 {
		lo = hi
		hi += step
	}
	for step := 1.0; lo >= 0 && enough(lo); step *= 2 {
		lo, hi = max(lo-step, -1), lo
	}
	for {
		mid := math.Floor(lo + (hi-lo)/2)
		switch {
		case mid <= lo || mid >= hi:
			return hi
		case enough(mid):
			hi = mid
		default:
			lo = mid
		}
	}
}

// Excess uses E[N; N > x] = mean·P(M + 1 > x), where M is the count of the other
// events beside one that is picked at random.
func (d counting) Excess(x float64) float64 {
	switch {
	case x < 0:
		return d.Count.Mean - x
	case x >= d.most():
		return 0
	}
	others := counting{Count: compound.Count{Mean: d.Count.Mean * (1 + d.Contagion), Contagion: d.Contagion / (1 + d.Contagion)}}
	if d.trials > 0 {
		others = Binomial{int(d.trials) - 1, d.chance}.resolve().(counting)
	}
	return max(d.Count.Mean*others.TailProb(x-1)-x*d.TailProb(x), 0)
}
