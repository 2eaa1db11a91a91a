package credit

import (
	"fmt"
	"slices"
	"strings"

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
func (p *Portfolio) ModelBy(column string) (sampling.Model, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	cut, err := p.partition(column)
	if err != nil {
		return nil, err
	}
	return p.model(cut)
}

// A partition cuts a portfolio into parts. The zero value has none.
type partition struct {
	names []string
	of    []int32 // the part of each exposure
}

func (p *Portfolio) partition(column string) (partition, error) {
	label, err := p.labeller(column)
	if err != nil {
		return partition{}, err
	}
	cut, seen := partition{of: make([]int32, len(p.Exposures))}, map[string]int32{}
	for i := range p.Exposures {
		e := &p.Exposures[i]
		name, alone := label(e)
		part, known := seen[name]
		switch {
		case alone:
			if name, part = e.ID, int32(len(cut.names)); name == "" {
				name = fmt.Sprint("#", i+1)
			}
			cut.names = append(cut.names, name)
		case !known:
			part = int32(len(cut.names))
			cut.names, seen[name] = append(cut.names, name), part
		}
		cut.of[i] = part
	}
	return cut, nil
}

// labeller returns a function that gives an exposure's value in column, or says
// that the exposure is a part by itself.
func (p *Portfolio) labeller(column string) (func(*Exposure) (name string, alone bool), error) {
	switch strings.ToLower(column) {
	case "id":
		return func(*Exposure) (string, bool) { return "", true }, nil
	case "sector":
		return func(e *Exposure) (string, bool) { return e.Sector, false }, nil
	case "obligor":
		return func(e *Exposure) (string, bool) { return e.Obligor, e.Obligor == "" }, nil
	case "asset_class":
		return func(e *Exposure) (string, bool) { return e.AssetClass, false }, nil
	}
	k := slices.Index(p.LabelNames, column)
	if k < 0 {
		k = slices.IndexFunc(p.LabelNames, func(name string) bool { return strings.EqualFold(name, column) })
	}
	if k < 0 {
		known := append([]string{"id", "sector", "obligor", "asset_class"}, p.LabelNames...)
		return nil, fmt.Errorf("credit: the column for contributions is %q, want one of %s", column, quoteSome(known))
	}
	return func(e *Exposure) (string, bool) { return e.Labels[k], false }, nil
}

// batchSize keeps a worker's parts within 32 MiB. It is the default, 0, for up
// to 65,536 parts.
func (cut partition) batchSize() int {
	const usual, most = 64, 1 << 22
	if len(cut.names)*usual <= most {
		return 0
	}
	return max(most/len(cut.names), 1)
}
