package main

import (
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// YOUR MODEL GOES HERE: any [sampling.Model] will do.
//
// The launcher and every worker call newModel, and all must get the same model.
// A remote worker sees neither the launcher's flags nor its files: embed the
// data, or read it from shared storage.
func newModel() (sampling.Model, error) {
	var book credit.Portfolio
	for i := range 60 {
		book.Exposures = append(book.Exposures, credit.Exposure{
			EAD:    1000 + 137*float64(i),
			PD:     0.002 * float64(1+i%10),
			LGD:    0.45,
			Rho:    0.2,
			Sector: []string{"energy", "retail", "property"}[i%3],
		})
	}
	return book.ModelBy("sector")
}
