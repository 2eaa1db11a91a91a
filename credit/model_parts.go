package credit

import (
	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// ModelBy is [Portfolio.Model] with the loss cut into parts, for
// [sampling.Sample.Contributions]. The column is "id", "sector", "obligor",
// "asset_class" or one of LabelNames, in any letter case.
//
// Each value of the column is a part, in order of first appearance. By "id"
// every exposure is one, called "#3" if it is the third and has no ID; so, by
// "obligor", is every exposure that has no Obligor. Exposures already in default
// count in their parts, and the cut does not change the losses drawn.
func (p *Portfolio) ModelBy(column string) (sampling.Model, error) { return modelBy(p.inner(), column) }

func modelBy(p *portfolio.Portfolio, column string) (sampling.Model, error) {
	if err := p.Check(); err != nil {
		return nil, err
	}
	cut, err := p.Partition(column)
	if err != nil {
		return nil, err
	}
	return newModel(p, cut)
}

// batchSize keeps a worker's parts within 32 MiB. It is the default, 0, for up
// to 65,536 parts.
func batchSize(cut portfolio.Partition) int {
	const usual, most = 64, 1 << 22
	if len(cut.Names)*usual <= most {
		return 0
	}
	return max(most/len(cut.Names), 1)
}
