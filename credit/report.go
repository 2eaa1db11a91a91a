package credit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"runtime/debug"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Report holds the figures of a [Run], and what is needed to audit and
// repeat it. It holds no time and no count of workers, so equal runs give
// equal reports. Write it with [Report.WriteText] or encoding/json.
type Report struct {
	Title string `json:"title,omitempty"` // these three are as the Settings gave them
	Date  string `json:"date,omitempty"`
	Unit  string `json:"unit,omitempty"`

	Obligors     int       `json:"obligors"`      // each loan of a pool is one; the facilities of an Obligor are one
	Loans        int       `json:"loans"`         // rows, with a pool counted in full
	Exposure     float64   `json:"exposure"`      // the sum of EAD over the loans
	ExpectedLoss float64   `json:"expected_loss"` // computed, not simulated
	Defaulted    Defaulted `json:"defaulted"`     // these count in the totals, and in VaR and ES

	// UntiedLoss is the sum of EAD·PD·LGD, if tied, unconditional LGDs raise the expected loss above it.
	UntiedLoss float64 `json:"untied_loss,omitempty"`
	// StdDev and Quantiles describe the body of the loss. The quantiles are those at
	// 50%, 75%, 90%, 95% and 99% that the run can vouch for.
	StdDev    ci.Estimate `json:"std_dev,omitzero"`
	Quantiles []Point     `json:"quantiles,omitempty"`

	// Valuation is nil unless the portfolio has Curves or Values.
	Valuation *Valuation `json:"valuation,omitempty"`
	// Years and Persistence are the portfolio's. ExpectedLoss and Levels are the horizon's.
	Years        int     `json:"years,omitempty"`
	Persistence  float64 `json:"persistence,omitempty"`
	EarlierYears []Year  `json:"earlier_years,omitempty"`

	Given   map[string]float64 `json:"given,omitempty"`   // the factors that are held fixed
	Base    *Base              `json:"base,omitempty"`    // the figures without that
	Changes []Change           `json:"changes,omitempty"` // the what-ifs, then the comparison, then the deals
	Loss    *Tail              `json:"loss,omitempty"`    // beyond [Settings.Loss]

	// BaselCapital is the capital of the Basel IRB formula, which is at 99.9% and
	// net of expected loss: compare it with EC. It is never conditional on Given.
	BaselCapital float64 `json:"basel_capital"`
	// BaselMaturity says which maturity that takes, if some loans have none.
	BaselMaturity string `json:"basel_maturity,omitempty"`

	Scenarios     int           `json:"scenarios"`    // tuning included
	Levels        []LevelReport `json:"levels"`       // in the order asked for; none for a shard of one block
	By            string        `json:"by,omitempty"` // the column of their Contributions
	AllocatedByES bool          `json:"allocated_by_es,omitempty"`
	Detail        *Detail       `json:"detail,omitempty"` // nil unless the Settings ask for it

	// Warnings gathers those of the portfolio and of every estimate, each once.
	Warnings []ci.Warning `json:"warnings"`

	Partial     bool     `json:"partial"`       // the run was cut short, or shards are missing
	DoF         float64  `json:"dof,omitempty"` // of the t copula; 0 for the Gaussian
	Method      Method   `json:"method"`
	Seed        uint64   `json:"seed"`
	Confidence  float64  `json:"confidence"`
	Version     string   `json:"version"` // of this library, as the build recorded it
	Inputs      []Input  `json:"inputs"`
	Assumptions []string `json:"assumptions"` // what stood in for missing inputs, and the t copula
}

// Defaulted sums up the loans that are already in default, with a PD of 1.
type Defaulted struct {
	Loans        int     `json:"loans"`
	Exposure     float64 `json:"exposure"`
	ExpectedLoss float64 `json:"expected_loss"` // the sum of EAD·LGD, unless the book is valued
}

// A LevelReport holds the risk measures at one level.
type LevelReport struct {
	Level float64     `json:"level"`
	VaR   ci.Estimate `json:"var"`
	ES    ci.Estimate `json:"es"`
	EC    ci.Estimate `json:"ec"` // economic capital: VaR less the expected loss

	// LargePool is Vasicek's VaR: the expected loss given one Gaussian factor at
	// this quantile, with each LGD at its mean. It is left out where the bridge is.
	LargePool float64 `json:"large_pool,omitzero"`

	// Bridge has steps that add up to EC less the Basel capital. There is none where
	// factors are given, or where [Load] is asked for a new level.
	Bridge []BridgeStep `json:"bridge,omitempty"`

	// Contributions has every part under [Settings.By], by falling share of ES. If
	// there are several Breakdowns, it is that of the last.
	Contributions []Contribution `json:"contributions,omitempty"`
	Breakdowns    []Breakdown    `json:"breakdowns,omitempty"` // nil unless there are several

	// CrudeScenarios estimates how many crude scenarios would give ES as
	// tightly. It is 0 if the run shows no variance in ES to compare.
	CrudeScenarios float64 `json:"crude_scenarios,omitempty"`
}

// An Input identifies a file that a [Report] rests on.
type Input struct {
	Role string `json:"role"` // "portfolio", "factors", "ratings", "transitions", "curves", "what-if", "compare" or "deals"
	File
}

// newReport joins what is known of the portfolio to the figures of the sample at
// s.Levels. If only what needs the scenarios again fails, it returns the rest beside
// the error. The portfolio l is nil for a stored run that is loaded without it.
func newReport(ctx context.Context, f *profile, l *laidOut, s Settings, sample *sampling.Sample) (*Report, error) {
	kept := f
	if s.Deals != nil { // they are no part of the run, so no label has them
		own := *f
		f = &own
		f.Inputs, f.Assumptions = slices.Clone(f.Inputs), slices.Clone(f.Assumptions)
		f.addTape("deals", s.Deals)
	}
	mean, err := sample.Mean()
	if err != nil {
		return nil, err
	}
	build, _ := debug.ReadBuildInfo()
	origin := sample.Origin()
	// The lists start empty rather than nil, which JSON would write as null.
	r := &Report{
		Title:         cmp.Or(s.Title, f.Title),
		Date:          cmp.Or(s.Date, f.Date),
		Unit:          cmp.Or(s.Unit, f.Unit),
		UntiedLoss:    f.UntiedLoss,
		Valuation:     f.Valuation,
		Years:         f.Years,
		Persistence:   f.Persistence,
		Given:         maps.Clone(f.Given),
		AllocatedByES: s.AllocateByES && f.By != "",
		Obligors:      f.Obligors,
		Loans:         f.Loans,
		Exposure:      f.Exposure,
		ExpectedLoss:  mean.Value,
		Defaulted:     f.Defaulted,
		BaselCapital:  f.BaselCapital,
		BaselMaturity: f.BaselMaturity,
		Scenarios:     sample.N(),
		Partial:       !sample.Complete(),
		By:            f.By,
		Warnings:      []ci.Warning{},
		DoF:           f.DoF,
		Method:        s.Method,
		Seed:          origin.Seed,
		Version:       libraryVersion(build),
		Inputs:        append([]Input{}, f.Inputs...),
		Assumptions:   append([]string{}, f.Assumptions...),
	}
	r.addWarnings(f.Warnings)
	if origin.Blocks < 2 {
		r.Levels, r.Confidence = []LevelReport{}, mean.Confidence
		r.addWarnings([]ci.Warning{{Code: ci.Partial, Message: "this share of the run has under two blocks, which give no interval: merge it with the other shards"}})
		return r, nil
	}
	if err := r.addLevels(f, sample, s); err != nil {
		return nil, err
	}
	r.addBase(f.Base, sample, s.Levels)
	if err := errors.Join(r.addBody(sample), r.addYears(sample, s.Levels), r.addChanges(f, sample, s)); err != nil {
		return nil, err
	}
	if s.Detail {
		if r.Detail, err = newDetail(ctx, f, sample, r); err != nil {
			return nil, err
		}
	}
	var failed error
	lacks := func(what string, err error) {
		if err != nil {
			failed = cmp.Or(failed, err)
			r.lacks(what, err)
		}
	}
	for k := 0; k < len(r.Levels) && f.By != "" && failed == nil; k++ {
		lacks(fmt.Sprint("contributions at ", r.Levels[k].Level), r.addContributions(ctx, &r.Levels[k], f, sample))
	}
	if r.AllocatedByES {
		r.Assumptions = append(r.Assumptions, "Economic capital is shared out in proportion to each part's share of ES less its expected loss.")
	}
	if x := cmp.Or(s.Loss, f.Loss); x != nil {
		lacks("figures given the loss", r.addTail(ctx, f, l, sample, s, *x))
	}
	if s.Deals != nil {
		lacks("prices for some of the deals", r.addDeals(ctx, kept, l, sample, s))
	}
	return r, failed
}

// lacks marks the report as partial, for want of some figures.
func (r *Report) lacks(what string, why error) {
	if errors.Is(why, context.Canceled) {
		why = errors.New("the run was interrupted")
	}
	r.Partial = true
	r.addWarnings([]ci.Warning{{Code: ci.Partial, Message: fmt.Sprintf("there are no %s: %v", what, why)}})
}

func (r *Report) addLevels(f *profile, sample *sampling.Sample, s Settings) error {
	own := sample.Origin().Levels
	aimed := aimedAt(sample, s.Levels)
	if !aimed {
		r.Assumptions = append(r.Assumptions, fmt.Sprintf("The stored run was aimed at %v. At other levels there is no large-pool VaR and no bridge, which need the portfolio.", own))
	}
	for _, level := range s.Levels {
		l, err := newLevelReport(sample, level, s.Method)
		if err != nil {
			return err
		}
		r.Confidence = l.ES.Confidence
		r.addWarnings(slices.Concat(l.VaR.Warnings, l.ES.Warnings, l.EC.Warnings))
		if k := slices.Index(own, level); aimed {
			l.LargePool = f.LargePool[k]
			r.addBridge(&l, f.Bridge, k)
		}
		r.Levels = append(r.Levels, l)
	}
	return nil
}

// addBody adds the figures of the body of the loss, where they have no doubt of their own.
func (r *Report) addBody(sample *sampling.Sample) error {
	sound := func(e *ci.Estimate) bool {
		e.Warnings = slices.DeleteFunc(e.Warnings, func(w ci.Warning) bool { return w.Code == ci.OffTarget })
		return !doubted(*e) && numeric.Finite(e.Hi-e.Lo)
	}
	e, err := sample.StdDev()
	if err == nil && sound(&e) {
		r.StdDev = e
	}
	for _, p := range []float64{0.5, 0.75, 0.9, 0.95, 0.99} {
		if e, err := sample.VaR(p); err == nil && sound(&e) {
			r.Quantiles = append(r.Quantiles, Point{p, e})
		}
	}
	return err
}

// doubted reports whether e has a warning beyond those of the whole run.
func doubted(e ci.Estimate) bool {
	return slices.ContainsFunc(e.Warnings, func(w ci.Warning) bool {
		return w.Code != ci.Partial && w.Code != ci.RelErrNotReached && w.Code != ci.Unsettled
	})
}

func newLevelReport(sample *sampling.Sample, p float64, method Method) (l LevelReport, err error) {
	m, err := measuresOf(sample, p)
	if l = (LevelReport{Level: p, VaR: m.VaR, ES: m.ES, EC: m.EC}); err != nil {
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

func (r *Report) addWarnings(warnings []ci.Warning) {
	for _, w := range warnings {
		if !slices.Contains(r.Warnings, w) {
			r.Warnings = append(r.Warnings, w)
		}
	}
}

var errNilReport = errors.New("credit: the Report is nil, want one from Run or Load")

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
