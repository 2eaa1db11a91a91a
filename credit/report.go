package credit

import (
	"fmt"
	"math"
	"runtime/debug"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Report holds the figures of a [Run], and what is needed to audit and
// repeat it. It holds no time and no count of workers, so equal runs give
// equal reports. Write it with [Report.WriteText] or encoding/json.
type Report struct {
	Obligors     int           `json:"obligors"`
	Exposure     float64       `json:"exposure"`      // the sum of EAD
	ExpectedLoss float64       `json:"expected_loss"` // computed, not simulated
	Scenarios    int           `json:"scenarios"`     // tuning included
	Levels       []LevelReport `json:"levels"`        // in the order asked for

	// Warnings gathers those of the portfolio and of every estimate, each once.
	Warnings []ci.Warning `json:"warnings"`

	Partial     bool     `json:"partial"`       // the run was cut short
	DoF         float64  `json:"dof,omitempty"` // of the t copula; 0 for the Gaussian
	Method      Method   `json:"method"`
	Seed        uint64   `json:"seed"`
	Confidence  float64  `json:"confidence"`
	Version     string   `json:"version"` // of this library, as the build recorded it
	Inputs      []Input  `json:"inputs"`
	Assumptions []string `json:"assumptions"` // what stood in for missing inputs, and the t copula
}

// A LevelReport holds the risk measures at one level.
type LevelReport struct {
	Level float64     `json:"level"`
	VaR   ci.Estimate `json:"var"`
	ES    ci.Estimate `json:"es"`
	EC    ci.Estimate `json:"ec"` // economic capital: VaR less the expected loss

	// CrudeScenarios estimates how many crude scenarios would give ES as
	// tightly. It is 0 if the run shows no variance in ES to compare.
	CrudeScenarios float64 `json:"crude_scenarios,omitempty"`
}

// An Input identifies a file that a [Report] rests on.
type Input struct {
	Role string `json:"role"` // "portfolio" or "factors"
	Source
}

func newReport(p *Portfolio, s Settings, sample *sampling.Sample) (*Report, error) {
	mean, err := sample.Mean()
	if err != nil {
		return nil, err
	}
	build, _ := debug.ReadBuildInfo()
	// The lists start empty rather than nil, which JSON would write as null.
	r := &Report{
		Obligors:     len(p.Exposures),
		ExpectedLoss: mean.Value,
		Scenarios:    sample.N(),
		Warnings:     []ci.Warning{},
		DoF:          p.DoF,
		Method:       s.Method,
		Seed:         s.Seed,
		Version:      libraryVersion(build),
		Inputs:       []Input{},
		Assumptions:  append([]string{}, p.Assumptions...),
	}
	if p.DoF != 0 {
		r.Assumptions = append(r.Assumptions, fmt.Sprintf("Returns have a Student t copula, whose degrees of freedom are %v.", p.DoF))
	}
	for _, e := range p.Exposures {
		r.Exposure += e.EAD
	}
	r.addInput("portfolio", p.Source)
	if p.Factors != nil {
		r.addInput("factors", p.Factors.Source)
	}
	r.addWarnings(p.Warnings)
	for _, level := range sample.Origin().Levels {
		l, err := newLevelReport(sample, level, s.Method)
		if err != nil {
			return nil, err
		}
		r.Levels = append(r.Levels, l)
		r.Confidence = l.ES.Confidence
		r.addWarnings(slices.Concat(l.VaR.Warnings, l.ES.Warnings, l.EC.Warnings))
	}
	return r, nil
}

func newLevelReport(sample *sampling.Sample, p float64, method Method) (l LevelReport, err error) {
	l.Level = p
	if l.VaR, err = sample.VaR(p); err != nil {
		return l, err
	}
	if l.ES, err = sample.ES(p); err != nil {
		return l, err
	}
	if l.EC, err = sample.EC(p); err != nil {
		return l, err
	}
	if method == Crude {
		l.CrudeScenarios = float64(sample.N()) // an estimate would only add noise
		return l, nil
	}
	n, err := sample.CrudeN(p)
	if 0 < n && n < math.Inf(1) {
		l.CrudeScenarios = math.Ceil(n)
	}
	return l, err
}

// addInput records src, unless the input was built in code.
func (r *Report) addInput(role string, src Source) {
	if src != (Source{}) {
		r.Inputs = append(r.Inputs, Input{role, src})
	}
}

func (r *Report) addWarnings(warnings []ci.Warning) {
	for _, w := range warnings {
		if !slices.Contains(r.Warnings, w) {
			r.Warnings = append(r.Warnings, w)
		}
	}
}

// libraryVersion finds this module in a build, which may be nil. Like the go
// command, it calls a copy with no version "(devel)".
func libraryVersion(build *debug.BuildInfo) string {
	const path, unversioned = "github.com/tailrisk-go/tailrisk", "(devel)"
	if build == nil {
		return unversioned
	}
	for _, m := range append([]*debug.Module{&build.Main}, build.Deps...) {
		if m.Path != path {
			continue
		}
		if m.Replace != nil {
			m = m.Replace
		}
		if m.Version != "" {
			return m.Version
		}
	}
	return unversioned
}
