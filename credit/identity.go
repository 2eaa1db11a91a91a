package credit

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
)

// identity tells the runs of different portfolios apart, with a line for each way
// in which they can differ. Files are known by their content, not by their names.
func (s Settings) identity(p *portfolio.Portfolio) string {
	content := func(f portfolio.File) string {
		if f.SHA256 == "" {
			return "none"
		}
		return "that with the SHA-256 " + f.SHA256
	}
	var factors portfolio.File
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
	}, p.ReadWith, []string{
		fmt.Sprintf("portfolio, as it was read or built: that with the hash %x", p.Hash()),
	}), "\n")
}
