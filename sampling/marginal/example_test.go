package marginal_test

import (
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

func Example() {
	claim := marginal.Pareto{Xm: 1, Alpha: 1.5}
	if err := claim.Check(); err != nil {
		log.Fatal(err)
	}
	const q = 0.001
	v := claim.TailQuantile(q)
	fmt.Printf("VaR %.0f, ES %.0f\n", v, v+claim.Excess(v)/q)
	fmt.Printf("the claim at z = 9 is %.4g\n", claim.FromNormal(9))
	// Output:
	// VaR 100, ES 300
	// the claim at z = 9 is 4.282e+12
}

func ExampleTruncated() {
	law := marginal.Truncated{Law: marginal.Normal{Sigma: 1}, Min: 9, Max: math.Inf(1)}
	fmt.Printf("median %.6f\n", law.Quantile(0.5))
	// Output: median 9.075787
}

func ExampleNewEmpirical() {
	law, err := marginal.NewEmpirical([]float64{5, 2, 5, 9, 5}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(law.Quantile(0.5), law.TailProb(5), marginal.HasAtoms(law))
	// Output: 5 0.2 true
}

func ExampleWrap() {
	law := marginal.Wrap(distuv.Laplace{Mu: 0, Scale: 1})
	if err := law.Check(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", law.TailQuantile(1e-100))
	// Output: 229.5654
}

func ExampleNewCompound() {
	total, err := marginal.NewCompound(marginal.Poisson{Lambda: 12}, marginal.Gamma{Alpha: 2, Beta: 0.5})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("mean %.0f, VaR at 99.5%% %.1f, P(total > 200) %.2g\n", total.Mean(), total.Quantile(0.995), total.TailProb(200))
	// Output: mean 48, VaR at 99.5% 98.9, P(total > 200) 3.2e-10
}
