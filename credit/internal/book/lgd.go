package book

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/special"
)

// An lgdLaw is the beta law of the share lost, as a function of its normal score.
type lgdLaw struct {
	mean, sd float64
	// curves lie end to end over the scores within reach. A steep law needs
	// several, and one that is nearly all at 0 and 1 has none.
	curves []kernel.Curve
}

// nearlyNormal is the shape beyond which a beta's skewness is below 1e-3.
const nearlyNormal = 1e7

// betaShapes returns the shapes of the beta law with this mean and variance.
func betaShapes(mean, variance float64) (a, b float64) {
	n := min(max(mean*(1-mean)/variance-1, 1e-9), 1e300)
	return max(mean*n, 1e-300), max((1-mean)*n, 1e-300)
}

// at returns the share at a place.
func (l *lgdLaw) at(place float32) float64 {
	var share float64
	if n := len(l.curves); n > 0 {
		x := float64(place) * float64(n)
		k := int(min(max(x/8, 0), float64(n-1)))
		share = float64(l.curves[k].At(float32(x - float64(8*k))))
	} else {
		a, b := betaShapes(l.mean, l.sd*l.sd)
		share = special.NewBeta(a, b).Quantile(normal.LogTails(min(max(scoreAt(float64(place)), -reach), reach)))
	}
	return min(max(share, 0), 1)
}

// noCurve has the kernel leave a share to its law.
var noCurve = new(kernel.Curve)

// severity returns the law for the kernel, with this correlation of its score and -y.
func (l *lgdLaw) severity(units, rho float64, key uint64) kernel.Severity {
	s := kernel.Severity{
		Units: units, Curve: noCurve, Key: [2]uint32{uint32(key), uint32(key>>32) | 1},
		Tie: float32(-math.Sqrt(rho) * 4 / reach), Own: float32(math.Sqrt(1-rho) * 4 / reach),
	}
	if len(l.curves) == 1 {
		s.Curve = &l.curves[0]
	}
	return s
}

// step returns a spacing of scores at which the trapezoid rule resolves the share.
func (l *lgdLaw) step() float64 {
	a, b := betaShapes(l.mean, l.sd*l.sd)
	return min(max((a+b)/2, 1.0/64), 0.25)
}

// lgdLaws makes the laws of a book. A beta quantile takes microseconds, so each
// law is interpolated from a grid of laws, which are made as they are needed.
type lgdLaws struct {
	known     map[[2]float64]*lgdLaw
	estimated map[estimatedLGD]*lgdLaw
	grid      map[gridPoint]int32 // the first of its rows
	rows      []kernel.Row        // (share - mean)/sd at the nodes of each curve
	smoothers map[smootherKey][]kernel.Row
	terms     []kernel.Term
	masses    [mostCurves + 1][][kernel.Width]float64
	rise      kernel.Curve // the last that riseOf gave
	risen     riseKey
	// The grid's rows around the last law, which the next often shares.
	cells map[gridPoint]*[gridOrder * gridOrder]int32
}

// An estimatedLGD is a tied LGD that is known by its mean over defaults, with all that
// its law over all states depends on.
type estimatedLGD struct{ pd, systematic, mean, sd, tie float64 }

// A gridPoint is the law with these multiples of the grid's step as the logit of
// its mean and the logarithm of a + b. The step falls with the number of curves.
type gridPoint struct{ curves, logit, size int32 }

const (
	mostKnown  = 1 << 17 // laws; a book with more seldom repeats one
	mostCurves = 16
	gridOrder  = 6
	gridStep   = 0.35
	// mostRoughness is that of a law's curves, weighted by the chance of each
	// piece, over the mean share or the rest. The bias is over ten times smaller.
	mostRoughness = 1e-4
)

func (laws *lgdLaws) of(mean, sd float64) *lgdLaw {
	key := [2]float64{mean, sd}
	if l := laws.known[key]; l != nil {
		return l
	}
	if laws.known == nil {
		laws.known, laws.grid, laws.cells = map[[2]float64]*lgdLaw{}, map[gridPoint]int32{}, map[gridPoint]*[gridOrder * gridOrder]int32{}
		laws.estimated = map[estimatedLGD]*lgdLaw{}
	}
	l := &lgdLaw{mean: mean, sd: sd}
	if len(laws.known) < mostKnown {
		laws.known[key] = l
	}
	a, b := betaShapes(mean, sd*sd)
	for n := 1; n <= mostCurves && l.curves == nil && min(a, b) > 1e-3; n *= 4 {
		if (a+b)*float64(n) > 0.7 { // or else it is too steep to try
			l.curves = laws.interpolate(l, a+b, n)
		}
	}
	return l
}

// interpolate returns n curves of the law with a + b = size, or nil if they are too few.
func (laws *lgdLaws) interpolate(l *lgdLaw, size float64, n int) []kernel.Curve {
	step := gridStep / math.Pow(float64(n), 0.7)
	i, across := lagrange(math.Log(l.mean/(1-l.mean)) / step)
	j, along := lagrange(min(math.Log(size), 60) / step)
	corner := gridPoint{int32(n), i, j}
	cell := laws.cells[corner]
	if cell == nil {
		cell = new([gridOrder * gridOrder]int32)
		for k := range cell {
			cell[k] = laws.rowsOf(gridPoint{int32(n), i + int32(k/gridOrder), j + int32(k%gridOrder)}, step)
		}
		laws.cells[corner] = cell
	}
	curves, rough := make([]kernel.Curve, n), 0.0
	var first, second float64 // the moments of (share - mean)/sd
	for c := range curves {
		var terms [gridOrder * gridOrder]kernel.Term
		for k, row := range cell {
			terms[k] = kernel.Term{Row: row + int32(c), Weight: float32(across[k/gridOrder] * along[k%gridOrder])}
		}
		var values kernel.Row
		kernel.Blend(&values, laws.rows, terms[:])
		curves[c].Fit(&values)
		for i, mass := range laws.massesOf(n)[c] {
			x := float64(values[i])
			first, second = first+mass*x, second+mass*x*x
		}
		for piece := range kernel.Lanes {
			rough += curves[c].Roughness(piece) * tailWeights[(8*c+piece)/n] / float64(n)
		}
	}
	if !(rough*l.sd <= mostRoughness*min(l.mean, 1-l.mean)) {
		return nil
	}
	scale := l.sd / math.Sqrt(second-first*first) // which makes the mean and the deviation exact
	for c := range curves {
		kernel.Affine(curves[c][:], curves[c][:], zeros[:], float32(scale), 0)
		for piece := range kernel.Lanes {
			curves[c][piece] += float32(l.mean - scale*first)
		}
	}
	return curves
}

// massesOf returns the shares of the normal law at the nodes of n curves.
func (laws *lgdLaws) massesOf(n int) [][kernel.Width]float64 {
	if laws.masses[n] == nil {
		laws.masses[n] = nodeMasses(n)
	}
	return laws.masses[n]
}

func nodeMasses(curves int) [][kernel.Width]float64 {
	masses, n := make([][kernel.Width]float64, curves), float64(curves)
	for c := range masses {
		for i, x := range kernel.Nodes {
			masses[c][i] = kernel.Weights[i] * normal.Density(scoreAt((float64(8*c)+x)/n)) * reach / 4 / n
		}
	}
	return masses
}

// tailWeights are about the most that scores fall in each eighth of their reach,
// tied or not.
var tailWeights = [8]float64{0, 0.001, 0.04, 0.46, 0.6, 0.5, 0.1, 0.002}

// lagrange returns the first of the whole numbers nearest x, and their weights.
func lagrange(x float64) (first int32, weights [gridOrder]float64) {
	whole := math.Floor(x)
	f := x - whole
	a, b, c := (f+2)*(f+1), f*(f-1), (f-2)*(f-3)
	bc, ac, ab := b*c/120, a*c/12, a*b/120
	return int32(whole) - 2, [...]float64{-(f + 1) * bc, 5 * (f + 2) * bc, (1 - f) * ac, f * ac, 5 * (3 - f) * ab, (f - 2) * ab}
}

func (laws *lgdLaws) rowsOf(at gridPoint, step float64) int32 {
	if first, ok := laws.grid[at]; ok {
		return first
	}
	n := int(at.curves)
	rows := make([]kernel.Row, n)
	if at.logit > 0 { // the law of 1 - share, mirrored
		mirror := laws.rowsOf(gridPoint{at.curves, -at.logit, at.size}, step)
		for c := range rows {
			for i := range rows[c] {
				rows[c][i] = -laws.rows[int(mirror)+n-1-c][kernel.Width-1-i]
			}
		}
	} else {
		mean, size := 1/(1+math.Exp(-float64(at.logit)*step)), math.Exp(float64(at.size)*step)
		law, sd := special.NewBeta(mean*size, (1-mean)*size), math.Sqrt(mean*(1-mean)/(size+1))
		for c := range rows {
			for i, x := range kernel.Nodes {
				score := scoreAt((float64(8*c) + x) / float64(n))
				rows[c][i] = float32(score)
				if mean*size < nearlyNormal {
					rows[c][i] = float32((law.Quantile(normal.LogTails(score)) - mean) / sd)
				}
			}
		}
	}
	first := int32(len(laws.rows))
	laws.grid[at], laws.rows = first, append(laws.rows, rows...)
	return first
}
