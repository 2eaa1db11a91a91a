package credit

import (
	"bufio"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
)

// identity tells the runs of different portfolios apart, with a line for each way
// in which they can differ. Files are known by their content, not by their names.
func (s Settings) identity(p *Portfolio) string {
	content := func(f File) string {
		if f.SHA256 == "" {
			return "none"
		}
		return "that with the SHA-256 " + f.SHA256
	}
	var factors File
	if p.Factors != nil {
		factors = p.Factors.File
	}
	return strings.Join(slices.Concat([]string{
		"portfolio file's content: " + content(p.File),
		"factors file's content: " + content(factors),
		"ratings file's content: " + content(p.Ratings),
		fmt.Sprintf("Method (-method): %v", s.Method),
		fmt.Sprintf("DoF (-dof): %v", p.DoF),
		fmt.Sprintf("By (-by): %q", strings.ToLower(s.By)),
	}, p.readWith, []string{
		fmt.Sprintf("portfolio, as it was read or built: that with the hash %x", p.hash()),
	}), "\n")
}

// hash covers all of the portfolio that a figure can depend on.
func (p *Portfolio) hash() []byte {
	h := sha256.New()
	w := bufio.NewWriter(h) // a hash never fails to take a write
	numbers := func(values ...float64) {
		for _, v := range values {
			w.Write(binary.LittleEndian.AppendUint64(w.AvailableBuffer(), math.Float64bits(v)))
		}
	}
	texts := func(values ...string) {
		for _, v := range values {
			numbers(float64(len(v)))
			w.WriteString(v)
		}
	}
	for i := range p.Exposures {
		e := &p.Exposures[i]
		numbers(e.EAD, e.PD, e.LGD, e.Rho, float64(e.copies()), e.LGDStdDev, e.LGDRho, e.Maturity)
		numbers(e.Loadings...)
		texts(e.ID, e.Sector, e.Obligor, e.AssetClass)
		texts(e.Labels...)
	}
	if f := p.Factors; f != nil {
		texts(f.Names...)
		for _, row := range f.Corr {
			numbers(row...)
		}
	}
	w.Flush()
	return h.Sum(nil)[:8]
}
