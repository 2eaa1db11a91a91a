package credit

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A builder lays a portfolio out as a book.
type builder struct {
	*book
	p        *portfolio.Portfolio
	sector   map[string]int // the factor of each; empty if all share factor 0
	index    []int          // where each factor of the portfolio is in root
	quantile func(pd float64) float64

	laws       lgdLaws
	meanShares map[tiedDefault]float64
	shocks     []shock
}

// An entry asks for a place in the chunks. It lists the rows of one obligor,
// the highest PD first.
type entry []int32

// newBuilder returns a builder that has laid nothing out, and counts losses in 1s.
func newBuilder(p *portfolio.Portfolio) *builder {
	b := &builder{
		book: &book{copula: copula(p.DoF), perUnit: 1}, p: p, sector: map[string]int{}, quantile: copula(p.DoF).quantiles(),
		laws: lgdLaws{known: map[[2]float64]*lgdLaw{}}, meanShares: map[tiedDefault]float64{},
	}
	if p.Factors != nil && p.Exposures[0].Loadings == nil {
		for k, name := range p.Factors.Names {
			b.sector[name] = k
		}
	}
	return b
}

func newBook(p *portfolio.Portfolio) (*book, error) {
	b := newBuilder(p)
	var total numeric.Sum
	for i := range p.Exposures {
		e := &p.Exposures[i]
		total = total.Plus(float64(e.Copies()) * e.EAD * e.LGD)
	}
	b.perUnit = decimalScale(total.Value())

	groups, pooled, used := b.classify()
	var err error
	if b.index, err = b.setRoot(p.Factors, used); err != nil {
		return nil, err
	}
	if b.copula != 0 && b.largest > 0 {
		b.dim++
	}
	for k, group := range groups {
		for len(group) > 0 {
			if group, err = b.addRun(group, b.index[k]); err != nil {
				return nil, err
			}
		}
	}
	for _, row := range pooled {
		if err := b.addPool(row); err != nil {
			return nil, err
		}
	}
	b.setBounds()
	return b.book, nil
}

// classify sets aside the certain losses. It returns the entries by sector (those
// with loadings make one group), the rows that are drawn outside the kernel, and
// which factors matter.
func (b *builder) classify() (groups [][]entry, pooled []int32, used []bool) {
	groups, used = make([][]entry, b.p.FactorCount()), make([]bool, b.p.FactorCount())
	rows, seen := make([]int32, len(b.p.Exposures)), map[string][2]int{}
	for i := range b.p.Exposures {
		e := &b.p.Exposures[i]
		units, k := b.units(e), b.sector[e.Sector]
		if e.PD == 0 || units == 0 {
			continue
		}
		if e.PD == 1 && e.LGDStdDev == 0 {
			units *= float64(e.Copies())
			b.certain, b.defaulted = b.certain+units, append(b.defaulted, facility{row: int32(i), units: units})
			continue
		}
		b.largest = max(b.largest, units)
		used[k] = used[k] || e.Rho > 0 || e.Loadings == nil && e.LGDStdDev > 0 && e.LGDRho > 0
		for k, a := range e.Loadings {
			used[k] = used[k] || a != 0
		}
		rows[i] = int32(i)
		switch at, known := seen[e.Obligor]; {
		case e.PD == 1 || e.Count > kernel.Lanes: // a smaller pool is quicker in the kernel
			pooled = append(pooled, rows[i])
		case known:
			groups[at[0]][at[1]] = append(groups[at[0]][at[1]], rows[i])
		default:
			if e.Obligor != "" {
				seen[e.Obligor] = [2]int{k, len(groups[k])}
			}
			for range e.Copies() {
				groups[k] = append(groups[k], rows[i:i+1:i+1])
			}
		}
	}
	for _, at := range seen {
		slices.SortStableFunc(groups[at[0]][at[1]], func(i, j int32) int { return cmp.Compare(b.p.Exposures[j].PD, b.p.Exposures[i].PD) })
	}
	return groups, pooled, used
}

// split returns the variance of the systematic part of e's return, and the
// deviation of its own noise.
func (b *builder) split(e *portfolio.Exposure) (systematic, own float64) {
	if systematic = e.Rho; e.Loadings != nil {
		systematic = max(b.p.Factors.Variance(e.Loadings), 0)
	}
	return systematic, max(math.Sqrt(max(1-systematic, 0)), leastNoise)
}

// addRun appends as many of group as fit in the last chunk, or a new one, and
// returns the rest.
func (b *builder) addRun(group []entry, factor int) (rest []entry, err error) {
	if len(b.chunks) == 0 || len(b.chunks[len(b.chunks)-1].loss) == chunkSize {
		b.chunks = append(b.chunks, chunk{threshold: make([]float32, 0, chunkSize), loss: make([]float64, 0, chunkSize), owner: make([]int32, 0, chunkSize)})
	}
	c := &b.chunks[len(b.chunks)-1]
	lo := len(c.loss)
	n := min(len(group), chunkSize-lo)
	group, rest = group[:n], group[n:]
	padded := (n + kernel.Lanes - 1) / kernel.Lanes * kernel.Lanes
	base := 8 * len(b.varied)
	b.varied = append(b.varied, make([]uint8, padded/8)...)

	own := make([]float64, n)
	for i, rows := range group {
		e := &b.p.Exposures[rows[0]]
		_, own[i] = b.split(e)
		threshold, err := b.copula.threshold(e.PD, b.quantile(e.PD), own[i])
		if err != nil {
			return nil, err
		}
		loss, owner := b.units(e), rows[0]
		if len(rows) > 1 || e.LGDStdDev > 0 {
			loss, owner = 0, int32(len(b.obligors))
			b.varied[(base+i)/8] |= 1 << (i % 8)
			if err := b.addObligor(rows); err != nil {
				return nil, err
			}
		}
		c.threshold, c.loss, c.owner = append(c.threshold, threshold), append(c.loss, loss), append(c.owner, owner)
	}
	for range padded - n {
		c.threshold, c.loss, c.owner = append(c.threshold, -farthest), append(c.loss, 0), append(c.owner, 0)
	}
	slopesOf := func(factor int, loading func(*portfolio.Exposure) float64) slopes {
		s := slopes{lo, lo + padded, factor, make([]float32, padded)}
		for i, rows := range group {
			s.slope[i] = float32(-loading(&b.p.Exposures[rows[0]]) / own[i])
		}
		return s
	}
	if b.p.Exposures[0].Loadings == nil {
		c.runs = append(c.runs, slopesOf(factor, func(e *portfolio.Exposure) float64 { return math.Sqrt(e.Rho) }))
		return rest, nil
	}
	for k, factor := range b.index {
		s := slopesOf(factor, func(e *portfolio.Exposure) float64 { return e.Loadings[k] })
		if k == 0 {
			c.runs = append(c.runs, s)
		} else if slices.ContainsFunc(s.slope, func(x float32) bool { return x != 0 }) {
			c.further = append(c.further, s)
		}
	}
	return rest, nil
}

func (b *builder) addObligor(rows entry) error {
	lead := &b.p.Exposures[rows[0]]
	o := obligor{risk: b.riskOf(lead), first: b.facilities}
	for _, row := range rows {
		f, err := b.facilityOf(row)
		if err != nil {
			return err
		}
		o.facilities, o.units = append(o.facilities, f), o.units+f.units*(b.p.Exposures[row].PD/lead.PD)
	}
	b.obligors, b.facilities, b.largest = append(b.obligors, o), b.facilities+len(rows), max(b.largest, o.units)
	return nil
}

func (b *builder) addPool(row int32) error {
	e := &b.p.Exposures[row]
	f, err := b.facilityOf(row)
	p := pool{b.riskOf(e), f, float64(e.Copies()), b.facilities}
	if b.facilities++; e.PD == 1 {
		b.workouts = append(b.workouts, p)
	} else {
		b.pools = append(b.pools, p)
	}
	return err
}

func (b *builder) riskOf(e *portfolio.Exposure) risk {
	systematic, own := b.split(e)
	r := risk{slope: -math.Sqrt(systematic) / own}
	if k := b.index[b.sector[e.Sector]]; e.Loadings == nil && k < len(b.root) {
		r.loadings = []loading{{k, 1}}
	}
	for k, a := range e.Loadings {
		if a != 0 && systematic > 0 {
			r.loadings = append(r.loadings, loading{b.index[k], a / math.Sqrt(systematic)})
		}
	}
	return r
}

// tie returns LGDRho, or 0 if e has no random LGD or no factor to tie it to.
func (b *builder) tie(e *portfolio.Exposure) float64 {
	if e.LGDStdDev == 0 || e.Loadings != nil && b.p.Factors.Variance(e.Loadings) <= 0 {
		return 0
	}
	return e.LGDRho
}

func (b *builder) facilityOf(row int32) (facility, error) {
	e := &b.p.Exposures[row]
	f := facility{row: row, units: b.units(e)}
	if e.LGDStdDev > 0 {
		rho := b.tie(e)
		f.lgd = randomLGD{b.laws.of(e, rho > 0), -math.Sqrt(rho), math.Sqrt(1 - rho)}
	}
	if e.PD == 1 {
		return f, nil
	}
	_, own := b.split(e)
	threshold, err := b.copula.threshold(e.PD, b.quantile(e.PD), own)
	f.threshold = float64(threshold)
	return f, err
}

// setBounds sets the mean loss and the greatest.
func (b *builder) setBounds() {
	var expected, greatest numeric.Sum
	for i := range b.p.Exposures {
		e := &b.p.Exposures[i]
		mean, most := b.units(e), b.units(e)
		if e.PD == 0 || mean == 0 {
			continue
		}
		if e.LGDStdDev > 0 {
			mean, most = mean*(b.meanShare(e)/e.LGD), e.EAD*b.perUnit
		}
		n := float64(e.Copies())
		expected, greatest = expected.Plus(n*e.PD*mean), greatest.Plus(n*most)
	}
	b.expectedLoss, b.greatest = expected.Value()/b.perUnit, greatest.Value()/b.perUnit
}

// meanShare returns the mean of e's random LGD, given default.
func (b *builder) meanShare(e *portfolio.Exposure) float64 {
	systematic, _ := b.split(e)
	r := math.Sqrt(min(b.tie(e)*systematic, 1))
	if r == 0 || e.PD == 1 {
		return e.LGD
	}
	d := tiedDefault{b.laws.known[[2]float64{e.LGD, e.LGDStdDev}], b.quantile(e.PD), r}
	mean, known := b.meanShares[d]
	if !known {
		if b.shocks == nil {
			b.shocks = b.copula.shocks()
		}
		mean = d.meanShare(b.shocks)
		b.meanShares[d] = mean
	}
	return mean
}
