package credit_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tailrisk-go/tailrisk/credit"
)

func ExampleRun() {
	p, err := credit.ReadFiles("../testdata/credit/sectors/portfolio.csv", "../testdata/credit/sectors/factors.csv")
	if err != nil {
		log.Fatal(err)
	}
	r, err := credit.Run(context.Background(), p, credit.Settings{Level: 0.999, N: 50_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	// r.WriteText(os.Stdout) prints every figure with its interval.
	l := r.Levels[0]
	fmt.Printf("%d obligors, expected loss %.2f\n", r.Obligors, r.ExpectedLoss)
	fmt.Printf("VaR %.1f thousand, ES %.1f thousand\n", l.VaR.Value/1000, l.ES.Value/1000)
	fmt.Println("ES within 1%:", l.ES.RelErr() < 0.01)
	// Output:
	// 2000 obligors, expected loss 130.08
	// VaR 2.0 thousand, ES 2.5 thousand
	// ES within 1%: true
}

// A portfolio built in code, and each sector's share of its ES.
func ExampleRun_contributions() {
	p := &credit.Portfolio{Exposures: []credit.Exposure{
		{Sector: "retail", Count: 2000, EAD: 1, PD: 0.01, LGD: 0.45, Rho: 0.1},
		{Sector: "corporate", Count: 40, EAD: 50, PD: 0.004, LGD: 0.4, Rho: 0.2},
	}}
	r, err := credit.Run(context.Background(), p, credit.Settings{By: "sector", N: 50_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	l := r.Levels[0]
	for _, c := range l.Contributions { // c.VaR and c.EC are its shares of VaR and capital
		fmt.Printf("%s: %.1f of exposure, %.1f of ES\n", c.Name, c.Exposure/r.Exposure, c.ES.Value/l.ES.Value)
	}
	// Output:
	// corporate: 0.5 of exposure, 0.6 of ES
	// retail: 0.5 of exposure, 0.4 of ES
}

// What selling a sector would save, and what a new loan would cost, from one run.
func ExampleRun_changes() {
	p := &credit.Portfolio{Exposures: []credit.Exposure{
		{Sector: "retail", Count: 2000, EAD: 1, PD: 0.01, LGD: 0.45, Rho: 0.1},
		{Sector: "corporate", Count: 400, EAD: 5, PD: 0.004, LGD: 0.4, Rho: 0.2},
	}}
	r, err := credit.Run(context.Background(), p, credit.Settings{
		N:       30_000,
		WhatIfs: &credit.WhatIfs{Edits: []credit.Edit{{Scenario: "sell retail", Where: "sector=retail", Action: "drop"}}},
		Deals:   &credit.Portfolio{Exposures: []credit.Exposure{{ID: "new loan", EAD: 12, PD: 0.02, LGD: 0.5, Rho: 0.2}}},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, c := range r.Changes {
		fmt.Printf("%s: ES moves by %.1g of itself\n", c.Name, c.Levels[0].ES.Value/r.Levels[0].ES.Value)
	}
	// Output:
	// sell retail: ES moves by -0.5 of itself
	// new loan: ES moves by 0.01 of itself
}
