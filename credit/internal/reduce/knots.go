package reduce

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// knotCount is the number of losses about a target at which the tail has a control.
const knotCount = 32

// A knotRow has a value for each of them.
type knotRow [knotCount]float32

// knotOffsets are their distances from the target, in units of the tail's scale.
// They are 0.008 apart there, and reach 0.4, which is far more than tuning misses VaR by.
var knotOffsets, knotOnes = func() (offsets, ones knotRow) {
	const closest, stretch = 0.008, 0.19
	for k := range offsets {
		offsets[k], ones[k] = float32(closest/stretch*math.Sinh(stretch*(float64(k)-(knotCount-1)/2.0))), 1
	}
	return offsets, ones
}()

// knotScale returns about the tail's scale at a target.
func (p *plan) knotScale(target float64) float64 {
	growth := math.Sqrt(max((target*p.PerUnit-p.Certain)/(p.stress.mean-p.Certain), 0.01))
	return min(max(p.stress.scale/p.PerUnit*growth, 1e-9*math.Abs(target)), math.MaxFloat64/4)
}

func (p *plan) knots(target float64) []float64 {
	knots, scale := make([]float64, knotCount), p.knotScale(target)
	for k, offset := range knotOffsets {
		knots[k] = target + scale*float64(offset)
	}
	return knots
}

// scores sets r to (excess - offset·perOffset)/sd.
func (r *knotRow) scores(excess, perOffset, sd float64) {
	kernel.Affine(r[:], knotOnes[:], knotOffsets[:], float32(excess/sd), float32(-perOffset/sd))
}

// tails sets r to Φ of those.
func (r *knotRow) tails(excess, perOffset, sd float64) {
	r.scores(excess, perOffset, sd)
	kernel.Phi(r[:])
}
