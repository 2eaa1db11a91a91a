package book

import (
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// addName appends the steps of one name, to the last run if it belongs there.
func (b *builder) addName(entries []entry) error {
	lead, at := entries[0], int32(len(b.steps))
	loadings := b.risks[lead.risk].loadings
	if n := len(b.runs); n == 0 || b.runs[n-1].pooled != lead.pooled || !slices.Equal(b.runs[n-1].loadings, loadings) {
		b.runs = append(b.runs, run{loadings: loadings, lo: at, pooled: lead.pooled})
	}
	if b.sharing = !b.p.SeparateLGDs && len(entries) > 1; b.sharing {
		var exposure float64
		for _, e := range entries {
			exposure += math.Abs(b.p.Exposures[e.row].EAD)
		}
		b.shared.start(exposure * b.PerUnit)
	}
	for nested := false; len(entries) > 0; nested = true {
		n, pd := 1, b.p.Exposures[entries[0].row].PD
		for n < len(entries) && b.p.Exposures[entries[n].row].PD == pd && (b.migration == nil || b.together(entries[0], entries[n]) == 0) {
			n++
		}
		if err := b.addStep(entries[:n], pd, nested); err != nil {
			return err
		}
		if b.migration != nil {
			if err := b.addLife(entries[:n]); err != nil {
				return err
			}
		}
		entries = entries[n:]
	}
	r := &b.runs[len(b.runs)-1]
	r.hi = int32(len(b.steps))
	r.random = r.random || slices.ContainsFunc(b.details[at:], func(s step) bool { return s.curves != nil })
	return nil
}

func (b *builder) addStep(entries []entry, pd float64, nested bool) error {
	lead, at := entries[0], int32(len(b.facilities))
	own, quantile := ownNoise(lead.systematic), b.quantile(pd)
	threshold, err := b.Copula.threshold(pd, quantile, own)
	if err != nil {
		return err
	}
	decider := kernel.Step{Threshold: threshold, Slope: float32(-math.Sqrt(lead.systematic) / own), Key: lead.name}
	s, fixed := step{lo: at, random: at, hi: at + int32(len(entries)), nested: nested, count: 1}, 0.0
	if lead.pooled {
		s.count = float64(b.p.Exposures[lead.row].Count)
	}
	risk := &b.risks[lead.risk]
	b.means.start(b.Copula, defaultLaw{decider, pd, quantile, lead.systematic})
	if b.Mean != nil {
		pd = b.means.stressedPD(risk)
	}
	for _, entry := range entries {
		e := &b.p.Exposures[entry.row]
		f := facility{row: entry.row, Severity: kernel.Severity{Units: b.units(e)}}
		units := f.Units
		if e.LGDStdDev == 0 || units == 0 {
			s.random, fixed = s.random+1, fixed+units
		} else if f = b.randomFacility(entry, e); f.law.mean != e.LGD {
			units = f.Units * f.law.mean
		}
		s.units, b.rowLoss[f.row], b.facilities = s.units+units, pd*units, append(b.facilities, f)
	}
	if s.random < s.hi {
		b.addCurves(&s, pd, risk)
	}
	b.total += s.count * math.Abs(s.units)
	b.steps, b.details, b.fixed = append(b.steps, decider), append(b.details, s), append(b.fixed, fixed)
	return nil
}

// randomFacility returns that of a row with a random LGD, in the step that is being added.
func (b *builder) randomFacility(at entry, e *portfolio.Exposure) facility {
	tie, key := e.LGDRho, at.facility
	if len(b.risks[at.risk].loadings) == 0 {
		tie = 0
	}
	if !b.p.SeparateLGDs && e.Obligor != "" {
		key = derive(at.name, 0)
	}
	with := func(mean, sd float64) facility {
		law := b.lgds.of(mean, sd)
		return facility{at.row, law, law.severity(e.EAD*b.PerUnit, tie, key)}
	}
	f := with(e.LGD, e.LGDStdDev)
	if b.p.UnconditionalLGD || tie == 0 {
		return f
	}
	estimate := estimatedLGD{b.means.pd, b.means.systematic, e.LGD, e.LGDStdDev, tie}
	if law := b.lgds.estimated[estimate]; law != nil {
		return with(law.mean, law.sd)
	}
	// The secant method finds the mean over all states that has e.LGD as its mean
	// given default. The deviation shrinks only where no beta law could keep it.
	logit := func(x float64) float64 { return math.Log(x / (1 - x)) }
	most := max(e.LGDStdDev/math.Sqrt(e.LGD*(1-e.LGD)), 0.9)
	x, step, last := logit(e.LGD), 0.0, 0.0
	for range 20 {
		var rise, spread kernel.Row
		b.lgds.given(&f, &rise, &spread)
		share := min(max(b.means.share(&f, tie, &rise), 1e-3*e.LGD), 1-1e-12)
		if math.Abs(share/e.LGD-1) < 1e-6 {
			break
		}
		miss, slope := logit(share)-logit(e.LGD), 1.0
		if step != 0 {
			slope = min(max((miss-last)/step, 0.2), 5)
		}
		step, last = -miss/slope, miss
		x = min(max(x+step, -100), 30) // which keeps the mean clear of 0 and 1
		mean := 1 / (1 + math.Exp(-x))
		f = with(mean, min(e.LGDStdDev, most*math.Sqrt(mean*(1-mean))))
	}
	if len(b.lgds.estimated) < mostKnown {
		b.lgds.estimated[estimate] = f.law
	}
	return f
}

// addCurves gives a step the moments of its random LGDs, and its rows their means.
func (b *builder) addCurves(s *step, pd float64, r *risk) {
	mean, variance := ones, zeros
	for j := s.random; j < s.hi; j++ {
		f := &b.facilities[j]
		var rise, spread kernel.Row
		unknown := b.lgds.given(f, &rise, &spread)
		weight := f.Units / s.units
		kernel.AddScaled(mean[:], rise[:], float32(weight))
		kernel.AddScaled(variance[:], spread[:], float32(min(weight*weight, 1e30)))
		if b.sharing && f.law.curves == nil {
			unknown = f.law.sd
		} else if b.sharing {
			b.shared.add(f, &variance, s.units)
		}
		b.error, s.rough = b.error+s.count*math.Abs(f.Units)*unknown, s.rough || unknown > 0
		rho := b.p.Exposures[f.row].LGDRho
		if b.Mean == nil {
			b.rowLoss[f.row] = pd * f.Units * b.means.share(f, rho, &rise)
		} else {
			b.rowLoss[f.row] = pd * f.Units * b.means.stressedShare(f, rho, r)
		}
	}
	s.curves = new(curves)
	s.curves.mean.Fit(&mean)
	s.curves.variance.Fit(&variance)
	misfit := roughness(&s.curves.mean)
	b.error, s.rough = b.error+s.count*math.Abs(s.units)*misfit, s.rough || misfit > mostMisfit
}

// roughness is that of the pieces in which scenarios mostly lie.
func roughness(c *kernel.Curve) (most float64) {
	for piece := 1; piece < 6; piece++ {
		most = max(most, c.Roughness(piece))
	}
	return most
}

// ownNoise returns the deviation of what a return has beside its systematic part.
func ownNoise(systematic float64) float64 { return max(math.Sqrt(max(1-systematic, 0)), leastNoise) }
