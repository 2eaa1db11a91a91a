package portfolio_test

import (
	"fmt"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

func ExamplePortfolio_Check() {
	p := &portfolio.Portfolio{Exposures: []portfolio.Exposure{{EAD: 100, PD: 0.01, LGD: 45, Rho: 0.2}}}
	fmt.Println(p.Check())
	// Output:
	// credit: Exposures[0].LGD is 45, want a fraction from 0 to 1: are these percentages? For 45% write 0.45
}

func ExamplePortfolio_BaselCapital() {
	p := &portfolio.Portfolio{Exposures: []portfolio.Exposure{{EAD: 100, PD: 0.01, LGD: 0.45, Maturity: 2.5}}}
	fmt.Printf("risk weight %.2f%%\n", 12.5*p.BaselCapital().Capital)
	// Output:
	// risk weight 92.32%
}
