package portfolio

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/internal/text"
)

// A Partition cuts a portfolio into parts. The zero value has none.
type Partition struct {
	Names []string
	Of    []int32 // the part of each exposure
}

// Partition cuts p by a column: "id", "sector", "obligor", "asset_class", "rating" or one of
// LabelNames, in any letter case. Each value is a part, in order of first appearance.
func (p *Portfolio) Partition(column string) (Partition, error) {
	label, err := p.labeller(column)
	if err != nil {
		return Partition{}, err
	}
	cut, seen := Partition{Of: make([]int32, len(p.Exposures))}, map[string]int32{}
	for i := range p.Exposures {
		e := &p.Exposures[i]
		name, alone := label(e)
		part, known := seen[name]
		switch {
		case alone:
			if name, part = e.ID, int32(len(cut.Names)); name == "" {
				name = fmt.Sprint("#", i+1)
			}
			cut.Names = append(cut.Names, name)
		case !known:
			part = int32(len(cut.Names))
			cut.Names, seen[name] = append(cut.Names, name), part
		}
		cut.Of[i] = part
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
	if k < 0 && p.Transitions != nil && strings.EqualFold(column, "rating") {
		return func(e *Exposure) (string, bool) { return e.Rating, false }, nil
	}
	if k < 0 {
		known := []string{"id", "sector", "obligor", "asset_class"}
		for _, label := range p.LabelNames {
			if !slices.Contains(known, label) {
				known = append(known, label)
			}
		}
		return nil, fmt.Errorf("credit: the column for contributions is %q, want one of %s", column, text.QuoteSome(known))
	}
	return func(e *Exposure) (string, bool) { return e.Labels[k], false }, nil
}

// Meet returns the parts in which the rows agree under both partitions. They have
// the names of the last one's.
func (a Partition) Meet(b Partition) Partition {
	if a.Of == nil {
		return b
	}
	both, seen := Partition{Of: make([]int32, len(a.Of))}, map[[2]int32]int32{}
	for i := range a.Of {
		key := [2]int32{a.Of[i], b.Of[i]}
		part, known := seen[key]
		if !known {
			part = int32(len(both.Names))
			both.Names, seen[key] = append(both.Names, b.Names[b.Of[i]]), part
		}
		both.Of[i] = part
	}
	return both
}
