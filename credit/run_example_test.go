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
