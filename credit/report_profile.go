package credit

import (
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A profile is all that a [Report] takes from the portfolio; the rest comes from
// the sample. It is stored in a label, so its names are a file format.
type profile struct {
	Obligors, Loans int
	Exposure        float64
	Defaulted       Defaulted
	DoF             float64
	Inputs          []Input
	Assumptions     []string
	Warnings        []ci.Warning

	BaselCapital  float64
	BaselMaturity string    `json:",omitempty"`
	LargePool     []float64 // for each level of the run
	AddOnMeaning  string

	By    string
	Parts []partProfile // in the order of the model's

	Factors *factorMap // only for a Detail, which a stored sample may be asked for
}

// A partProfile holds the exact figures of one part of the loss.
type partProfile struct {
	Exposure, ExpectedLoss float64
	AtRisk                 bool // some loan of it may yet default, and lose something
}

func newProfile(p laidOut, s Settings) *profile {
	f := &profile{
		DoF:           p.DoF,
		Assumptions:   slices.Concat(p.Assumptions, p.Defaults()),
		Warnings:      p.Warnings,
		BaselCapital:  p.BaselCapital(),
		BaselMaturity: p.BaselMaturity(),
		LargePool:     p.LargePool(s.Levels),
		AddOnMeaning:  p.AddOnMeaning(),
		By:            s.By,
	}
	if p.DoF != 0 {
		f.Assumptions = append(f.Assumptions, fmt.Sprintf("Returns have a Student t copula, whose degrees of freedom are %v.", p.DoF))
	}
	f.addTotals(p.Exposures)
	f.addInput("portfolio", p.File)
	if p.Factors != nil {
		f.addInput("factors", p.Factors.File)
	}
	f.addInput("ratings", p.Ratings)
	f.Parts = make([]partProfile, len(p.parts.Names))
	for i, k := range p.parts.Of {
		e, part, loss := &p.Exposures[i], &f.Parts[k], p.exact.RowLoss[i]
		part.Exposure += portfolio.RowExposure(e)
		part.ExpectedLoss += loss
		part.AtRisk = part.AtRisk || loss > 0 && e.PD < 1
	}
	f.Factors = &factorMap{Root: p.book.Root}
	for _, k := range p.book.Used {
		if p.Factors == nil {
			f.Factors.Names = []string{"common factor"}
		} else {
			f.Factors.Names = append(f.Factors.Names, p.Factors.Names[k])
		}
	}
	return f
}

func (f *profile) addTotals(exposures []portfolio.Exposure) {
	var exposure, defaulted, lost numeric.Sum
	named := map[string]bool{}
	for i := range exposures {
		e := &exposures[i]
		loans := e.Copies()
		f.Loans += loans
		if e.Obligor == "" || loans > 1 {
			f.Obligors += loans
		} else {
			named[e.Obligor] = true
		}
		exposure = exposure.Plus(portfolio.RowExposure(e))
		if e.PD == 1 {
			f.Defaulted.Loans += loans
			defaulted, lost = defaulted.Plus(portfolio.RowExposure(e)), lost.Plus(portfolio.RowExposure(e)*e.LGD)
		}
	}
	f.Obligors += len(named)
	f.Exposure, f.Defaulted.Exposure, f.Defaulted.ExpectedLoss = exposure.Value(), defaulted.Value(), lost.Value()
}

// addInput records file, unless the input was built in code.
func (f *profile) addInput(role string, file portfolio.File) {
	if file != (portfolio.File{}) {
		f.Inputs = append(f.Inputs, Input{role, File(file)})
	}
}

// fits reports whether a stored profile can be that of the sample.
func (f *profile) fits(o sampling.Origin) bool {
	return f != nil && f.Factors != nil && len(f.LargePool) == len(o.Levels)
}
