package credit

import (
	"github.com/tailrisk-go/tailrisk/credit/internal/compile"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Portfolio is a book of exposures. Build one in code, or with [Read]. Its fields are
// defined and documented in [portfolio.Portfolio]; this type adds the methods that need
// the simulator. A pointer to either converts to the other.
type Portfolio portfolio.Portfolio

// Model returns the portfolio's loss as a model, which knows its mean and does
// not change with the portfolio afterwards.
//
// Its inputs are the principal components of the factors in use, the largest
// first; past 128 factors only the first few are. Under the t copula one more follows: the normal score of the
// chi-square, whose low values are the adverse ones. Over several Years, the inputs of the
// later ones come before that, and the loss by each earlier year is an output: "year 1" and so on.
//
// The exposures' own noise is drawn inside the model. It is keyed by each one's
// Obligor or ID, so two portfolios with the same factors, run with one seed,
// differ only where their rows do. If that noise matters to the tail, as it does
// with large names or little correlation, the model bends it toward the targets
// of a run and reports the likelihood ratio. It offers a control for the rest.
func (p *Portfolio) Model() (sampling.Model, error) { return p.model(compile.Request{}) }

// ModelBy is [Portfolio.Model] with the loss cut into parts, for
// [sampling.Sample.Contributions]. The column is "id", "sector", "obligor",
// "asset_class" or one of LabelNames, in any letter case.
//
// Each value of the column is a part, in order of first appearance. By "id"
// every exposure is one, called "#3" if it is the third and has no ID; so, by
// "obligor", is every exposure that has no Obligor. Exposures already in default
// count in their parts, and the cut does not change the losses drawn.
func (p *Portfolio) ModelBy(column string) (sampling.Model, error) {
	return p.model(compile.Request{Breakdowns: []string{column}})
}

func (p *Portfolio) model(r compile.Request) (sampling.Model, error) {
	plan, err := compile.New(p.data(), r)
	if err != nil {
		return nil, err
	}
	return sampling.New(plan.Model.Spec()), nil
}

func (p *Portfolio) data() *portfolio.Portfolio { return (*portfolio.Portfolio)(p) }
