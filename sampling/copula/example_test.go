package copula_test

import (
	"fmt"
	"log"

	"github.com/tailrisk-go/tailrisk/sampling/copula"
)

// Under Clayton's copula a low frailty, the first input, drags every score
// down with it. A high one leaves them apart.
func ExampleNew() {
	t, err := copula.New(copula.Clayton{Theta: 2}, 3)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(t.Dim(), "inputs")

	scores := make([]float64, 3)
	for _, frailty := range []float64{-4, 4} {
		t.Scores(scores, []float64{frailty, -1, 0, 1})
		fmt.Printf("%.2f\n", scores)
	}
	// Output:
	// 4 inputs
	// [-4.10 -3.99 -3.82]
	// [1.33 1.78 2.33]
}
