package credit

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/text"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A profile is all that a [Report] takes from the portfolio; the rest comes from
// the sample. It is stored in a label, so its names are a file format.
type profile struct {
	Obligors, Loans   int
	Exposure          float64
	Greatest          float64 // loss; 0 in a label of version 1
	UntiedLoss        float64 // 0 unless tied LGDs raise the expected loss above it
	Title, Date, Unit string
	Given             map[string]float64
	Loss              *float64
	Defaulted         Defaulted
	Valuation         *Valuation
	Years             int
	Persistence       float64
	DoF               float64
	Inputs            []Input
	Assumptions       []string
	Warnings          []ci.Warning

	BaselCapital  float64
	BaselMaturity string    `json:",omitempty"`
	LargePool     []float64 // for each level of the run
	AddOnMeaning  string    // a key of the format, which nothing reads
	Bridge        []stage
	Changes       []changeProfile
	Base          *baseProfile               `json:",omitempty"` // of a stress
	Deals         map[string][]revisit.Price `json:",omitempty"` // those that had runs of their own

	By         string
	Parts      []partProfile // in the order of the model's
	Breakdowns []breakdown   // of those, if there are several; By is the last

	Factors *revisit.FactorMap // only for a Detail, which a stored sample may be asked for
}

// A partProfile holds the exact figures of one part of the loss.
type partProfile struct {
	Exposure, ExpectedLoss float64
	AtRisk                 bool // some loan of it may yet default, and lose something
	Rows, Loans            int
}

func newProfile(ctx context.Context, p *laidOut, s Settings) (f *profile, err error) {
	f = &profile{
		Greatest: p.exact.GreatestLoss, Title: s.Title, Date: s.Date, Unit: s.Unit, Loss: s.Loss, DoF: p.DoF,
		Assumptions: slices.Concat(p.Assumptions, p.Defaults()), Warnings: p.Warnings, BaselMaturity: p.BaselMaturity(),
		Changes: p.changes, Breakdowns: p.breakdowns, Parts: partProfiles(p),
		Factors: revisit.MapOf(&p.book.Factors),
	}
	f.BaselCapital = p.basel().Capital
	for _, column := range s.Breakdowns {
		f.By = column
	}
	for _, k := range p.book.Used {
		f.Factors.Names = append(f.Factors.Names, p.FactorNames()[k])
	}
	f.addTotals(p.Exposures)
	f.addModel(p)
	f.addInput("portfolio", p.File, p.changedSinceRead)
	if p.Factors != nil {
		f.addInput("factors", p.Factors.File, p.Factors.ChangedSinceRead())
	}
	f.addInput("ratings", p.Ratings, false)
	f.addMigration(p)
	if w := s.WhatIfs; w != nil {
		f.addInput("what-if", w.File, false)
		f.Assumptions, f.Warnings = append(f.Assumptions, w.Assumptions...), slices.Concat(f.Warnings, w.Warnings)
	}
	f.addTape("compare", s.Compare)
	if f.Assumptions = append(f.Assumptions, p.notes...); f.Given != nil {
		f.LargePool, f.Base = make([]float64, len(s.Levels)), new(baseProfile)
		return f, nil
	}
	pools := book.LargePool(p.Portfolio, slices.Compact(append([]float64{baselLevel}, s.Levels...)))
	f.LargePool = pools[len(pools)-len(s.Levels):]
	f.Bridge, err = p.bridge(ctx, s, pools[0], f.LargePool)
	return f, err
}

// addModel states the choices of the model that are not in the rows.
func (f *profile) addModel(p *laidOut) {
	assume := func(format string, args ...any) { f.Assumptions = append(f.Assumptions, fmt.Sprintf(format, args...)) }
	if p.DoF != 0 {
		assume("Returns have a Student t copula, whose degrees of freedom are %.6g.", p.DoF)
	}
	fixed, _ := p.Fixed() // it has been checked
	if fixed != nil {
		f.Given = map[string]float64{}
		for _, x := range fixed {
			f.Given[p.FactorNames()[x.Factor]] = x.Value
		}
		assume("The figures are conditional on the given factors, but for those of the base. The Basel capital, a formula of the PDs, is the base's, so there is no bridge from it.")
	} else if untied := book.UntiedLoss(p.Portfolio); p.exact.ExpectedLoss > untied*(1+1e-4) && p.UnconditionalLGD && !p.book.Migrates() {
		f.UntiedLoss = untied
		assume("Tied LGDs raise the expected loss by %s%%, from %s, since defaults come in bad states.",
			text.Significant(100*(p.exact.ExpectedLoss/untied-1), 2), text.Exact(untied))
	}
	switch {
	case !p.TiesLGDs():
	case p.UnconditionalLGD:
		assume("Each lgd is the mean over all states of the economy, and not over defaults.")
	default:
		assume("Each lgd is the mean over defaults, as banks estimate it, so a tie to the factors does not raise the expected loss.")
	}
	switch {
	case !p.HasRandomFacilities():
	case p.SeparateLGDs:
		assume("Each of an obligor's facilities recovers by itself.")
	default:
		assume("An obligor's facilities recover together: their random LGDs have one draw between them.")
	}
}

// addTape records a further portfolio, unless it is nil, with what reading it added.
func (f *profile) addTape(role string, p *Portfolio) {
	if p == nil {
		return
	}
	f.addInput(role, p.File, (*portfolio.Portfolio)(p).ChangedSinceRead())
	f.Warnings = slices.Concat(f.Warnings, p.Warnings)
	for _, a := range p.Assumptions {
		if !slices.Contains(f.Assumptions, a) {
			f.Assumptions = append(f.Assumptions, cmp.Or(p.File.Name, role)+": "+a)
		}
	}
}

func partProfiles(p *laidOut) []partProfile {
	parts := make([]partProfile, len(p.parts.Names))
	for i, k := range p.parts.Of {
		e, loss := &p.Exposures[i], p.exact.RowLoss[i]
		parts[k] = parts[k].plus(partProfile{e.TotalEAD(), loss, loss != 0 && e.PD < 1, 1, e.Loans()})
	}
	return parts
}

func (p partProfile) plus(q partProfile) partProfile {
	return partProfile{p.Exposure + q.Exposure, p.ExpectedLoss + q.ExpectedLoss, p.AtRisk || q.AtRisk, p.Rows + q.Rows, p.Loans + q.Loans}
}

func (f *profile) addTotals(exposures []portfolio.Exposure) {
	var exposure, defaulted, lost numeric.Sum
	named := map[string]bool{}
	for i := range exposures {
		e := &exposures[i]
		loans := e.Loans()
		f.Loans += loans
		if e.Obligor == "" || loans > 1 {
			f.Obligors += loans
		} else {
			named[e.Obligor] = true
		}
		exposure = exposure.Plus(e.TotalEAD())
		if e.PD == 1 {
			f.Defaulted.Loans += loans
			defaulted, lost = defaulted.Plus(e.TotalEAD()), lost.Plus(e.TotalEAD()*e.LGD)
		}
	}
	f.Obligors += len(named)
	f.Exposure, f.Defaulted.Exposure, f.Defaulted.ExpectedLoss = exposure.Value(), defaulted.Value(), lost.Value()
}

// addInput records file, unless the input was built in code. One that has changed
// since is no longer what the hash vouches for.
func (f *profile) addInput(role string, file portfolio.File, changed bool) {
	if changed {
		file.SHA256 = ""
		f.Assumptions = append(f.Assumptions, fmt.Sprintf("The input %q was changed after it was read, so it has no hash.", cmp.Or(file.Name, role)))
	}
	if file != (portfolio.File{}) {
		f.Inputs = append(f.Inputs, Input{role, file})
	}
}

// fits reports whether a stored profile can be that of the sample.
func (f *profile) fits(o sampling.Origin) bool {
	return f != nil && f.Factors != nil && len(f.LargePool) == len(o.Levels) &&
		len(f.Factors.Names) == len(f.Factors.Root) && (f.Factors.Mean == nil || len(f.Factors.Mean) == len(f.Factors.Root)) &&
		(f.Base == nil || f.Base.Levels == nil || len(f.Base.Levels) == len(o.Levels)) && changesFit(f.Changes, len(o.Levels)) &&
		!slices.ContainsFunc(f.Bridge, func(s stage) bool { return s.EC != nil && len(s.EC) != len(o.Levels) })
}

func changesFit(changes []changeProfile, levels int) bool {
	return !slices.ContainsFunc(changes, func(c changeProfile) bool {
		return c.Paired != nil && len(c.Paired) != levels || !changesFit(c.Steps, levels)
	})
}

// TiesLGDs reports whether some random LGD is tied to the factors.
func (p *laidOut) TiesLGDs() bool {
	return slices.ContainsFunc(p.Exposures, func(e portfolio.Exposure) bool { return e.LGDStdDev > 0 && e.LGDRho > 0 })
}

// HasRandomFacilities reports whether some row with an obligor has a random LGD.
func (p *laidOut) HasRandomFacilities() bool {
	return slices.ContainsFunc(p.Exposures, func(e portfolio.Exposure) bool { return e.LGDStdDev > 0 && e.Obligor != "" })
}
