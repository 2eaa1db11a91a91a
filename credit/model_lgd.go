package credit

import (
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/special"
	"github.com/tailrisk-go/tailrisk/internal/variate"
)

// An lgdLaw is the beta law of the share lost.
type lgdLaw struct {
	mean, sd float64
	a, b     float64
	table    []float64 // of share, at each node and a few beyond; may be nil
	loans    int       // how many have this law
}

const (
	farthestScore = 8  // scores are held within it, which moves 1e-15 of them
	nodesPerScore = 32 // a cubic through them is right to about 1e-7
	mostTables    = 1024

	// nearlyNormal is the shape beyond which a beta's skewness is below 1e-3.
	nearlyNormal = 1e7
)

// betaShapes returns the shapes of the beta law with this mean and variance.
func betaShapes(mean, variance float64) (a, b float64) {
	n := max(mean*(1-mean)/variance-1, 1e-9)
	return max(mean*n, 1e-300), max((1-mean)*n, 1e-300)
}

// lgdLaws shares the laws of a book, and bounds the memory of their tables.
type lgdLaws struct {
	known  map[[2]float64]*lgdLaw
	tables int
}

// of returns the law of e. An untied share can be drawn without a table, so its
// law gets one only when enough loans have it to repay the making.
func (laws *lgdLaws) of(e *portfolio.Exposure, tied bool) *lgdLaw {
	key := [2]float64{e.LGD, e.LGDStdDev}
	l := laws.known[key]
	if l == nil {
		l = &lgdLaw{mean: e.LGD, sd: e.LGDStdDev}
		l.a, l.b = betaShapes(l.mean, l.sd*l.sd)
		laws.known[key] = l
	}
	l.loans += e.Copies()
	// A law that is nearly all at 0 and 1 is too steep to interpolate.
	if l.table == nil && (tied || l.loans >= 32) && l.a+l.b >= 0.25 && laws.tables < mostTables {
		laws.tables++
		l.table = make([]float64, 2*farthestScore*nodesPerScore+4)
		for i := range l.table {
			l.table[i] = l.exactShare(float64(i-1)/nodesPerScore - farthestScore)
		}
	}
	return l
}

func (l *lgdLaw) exactShare(score float64) float64 {
	if min(l.a, l.b) > nearlyNormal {
		return l.mean + l.sd*score
	}
	return special.NewBeta(l.a, l.b).Quantile(normal.LogTails(score))
}

// share returns the share lost that has this normal score.
func (l *lgdLaw) share(score float64) float64 {
	if !(math.Abs(score) <= farthestScore) {
		score = math.Copysign(farthestScore, score)
	}
	if l.table == nil {
		return l.exactShare(score)
	}
	at := (score + farthestScore) * nodesPerScore
	i := int(at)
	t, y := at-float64(i), l.table[i:i+4:i+4]
	x := y[1] + t*(y[2]-y[1]+(t-1)*(1.0/6)*((2-t)*(y[0]-2*y[1]+y[2])+(1+t)*(y[1]-2*y[2]+y[3])))
	if x < 0 {
		return 0
	} else if x > 1 {
		return 1
	}
	return x
}

// step returns a spacing of scores at which the trapezoid rule resolves share.
func (l *lgdLaw) step() float64 { return min(max((l.a+l.b)/2, 1.0/64), 0.25) }

// A randomLGD is a share whose normal score is tie·y + own·ε, with y the
// obligor's systematic part. The zero value stands for a fixed LGD.
type randomLGD struct {
	law      *lgdLaw
	tie, own float64
}

func (r *randomLGD) draw(rng *rand.Rand, y float64) float64 {
	if l := r.law; r.tie == 0 && l.table == nil && min(l.a, l.b) <= nearlyNormal {
		return variate.Beta(rng, l.a, l.b)
	}
	return r.law.share(r.tie*y + r.own*rng.NormFloat64())
}

// moments returns the mean and the variance of the share, given y.
func (r *randomLGD) moments(y float64) (mean, variance float64) {
	if r.tie == 0 {
		return r.law.mean, r.law.sd * r.law.sd
	}
	h, centre := r.law.step(), r.law.share(r.tie*y)
	// The weight is exp(-ε²/2), by recurrence.
	total, weight, fall, faster := 1.0, 1.0, math.Exp(-h*h/2), math.Exp(-h*h)
	for eps := h; eps <= 6; eps += h {
		weight, fall = weight*fall, fall*faster
		up, down := r.law.share(r.tie*y+r.own*eps)-centre, r.law.share(r.tie*y-r.own*eps)-centre
		total, mean, variance = total+2*weight, mean+weight*(up+down), variance+weight*(up*up+down*down)
	}
	mean /= total
	return centre + mean, variance/total - mean*mean
}

// roughMean is a cheaper mean given y, for steering: Gauss's rule of three points.
func (r *randomLGD) roughMean(y float64) float64 {
	if r.tie == 0 {
		return r.law.mean
	}
	centre, reach := r.tie*y, r.own*math.Sqrt(3)
	return (r.law.share(centre-reach) + 4*r.law.share(centre) + r.law.share(centre+reach)) / 6
}

// mostShares is the most defaults of a pool whose shares are drawn one by one.
const mostShares = 64

// drawSum returns the sum of k shares. The average of more than mostShares is
// drawn from the beta law with its mean and variance.
func (r *randomLGD) drawSum(rng *rand.Rand, y, k float64) (sum float64) {
	if k <= mostShares {
		for range int(k) {
			sum += r.draw(rng, y)
		}
		return sum
	}
	mean, variance := r.moments(y)
	a, b := betaShapes(mean, variance/k)
	switch {
	case !(variance > 0 && 0 < mean && mean < 1):
		return k * min(max(mean, 0), 1)
	case min(a, b) > nearlyNormal:
		return k*mean + math.Sqrt(k*variance)*rng.NormFloat64()
	}
	return k * variate.Beta(rng, a, b)
}
