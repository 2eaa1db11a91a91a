// Market prints the ten-day 97.5% expected shortfall and 99% value at risk of a
// small option book, and each desk's contribution to them.
//
//	go run ./examples/market
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"text/tabwriter"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
)

const esLevel, varLevel = 0.975, 0.99

// A row holds the figures of one desk, or of the whole book.
type row struct {
	name    string
	es, vaR ci.Estimate
}

func main() {
	rows, err := measure(context.Background())
	if err == nil {
		err = write(os.Stdout, rows)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// measure returns a row for each desk, and then one for the book.
func measure(ctx context.Context) ([]row, error) {
	model, err := newModel()
	if err != nil {
		return nil, err
	}
	s, err := adaptive.Run(ctx, model, adaptive.Settings{Levels: []float64{esLevel, varLevel}, N: 50_000, Seed: 1, SkipMean: true})
	if err != nil {
		return nil, err
	}
	total := row{name: "book"}
	if total.es, err = s.ES(esLevel); err != nil {
		return nil, err
	}
	if total.vaR, err = s.VaR(varLevel); err != nil {
		return nil, err
	}
	toES, err := s.Contributions(ctx, esLevel)
	if err != nil {
		return nil, err
	}
	toVaR, err := s.Contributions(ctx, varLevel)
	if err != nil {
		return nil, err
	}
	var rows []row
	for i, desk := range toES {
		rows = append(rows, row{desk.Name, desk.ES, toVaR[i].VaR})
	}
	return append(rows, total), nil
}

func write(out io.Writer, rows []row) error {
	w := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprint(w, "Ten-day loss in thousands, with 95% intervals\n\n")
	fmt.Fprintf(w, "\tES %v%%\tVaR %v%%\n", 100*esLevel, 100*varLevel)
	for _, r := range rows {
		fmt.Fprintf(w, "%s\t%v\t%v\n", r.name, r.es, r.vaR)
	}
	return w.Flush()
}
