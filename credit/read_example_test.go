package credit_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit"
)

func ExampleRead() {
	const tape = `Loan book, June
EAD;PD;LGD;Country
1.250,50;2%;0,6;France
800;0,5%;0,45;Spain
`
	p, err := credit.Read(strings.NewReader(tape), credit.ReadSettings{Name: "book.csv"})
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range p.Exposures {
		fmt.Printf("%s: ead %v, pd %v, rho %.4f, %s\n", e.ID, e.EAD, e.PD, e.Rho, e.Labels[0])
	}
	fmt.Println(strings.Join(p.Assumptions, "\n"))
	// Output:
	// 1: ead 1250.5, pd 0.02, rho 0.1641, France
	// 2: ead 800, pd 0.005, rho 0.2135, Spain
	// The header of book.csv is in row 2, and what stands above it is not data.
	// There is no factor file, so all exposures share one factor.
	// These columns of book.csv have no role, and are kept as labels: "Country".
	// There is no id column, so the exposures are numbered from 1.
	// There is no rho column, so the Basel IRB formula for corporates gives rho.
}

func ExampleRead_badCell() {
	_, err := credit.Read(strings.NewReader("id,ead,pd,lgd\na,100,0.02,45\n"), credit.ReadSettings{Name: "book.csv"})
	fmt.Println(err)
	// Output:
	// credit: book.csv: row 2, column 4 ("lgd"): lgd is 45, want a fraction from 0 to 1: are these percentages? For 45% write 0.45
}

func ExampleReadFactors() {
	const matrix = `factor,europe,energy
europe,1
energy,0.4,1
`
	const tape = `id,ead,pd,lgd,energy,europe
refinery,100,0.02,0.6,0.5,0.2
`
	factors, err := credit.ReadFactors(strings.NewReader(matrix), credit.ReadSettings{})
	if err != nil {
		log.Fatal(err)
	}
	p, err := credit.Read(strings.NewReader(tape), credit.ReadSettings{Factors: factors})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(factors.Names, factors.Corr)
	fmt.Println(p.Exposures[0].Loadings)
	// Output:
	// [europe energy] [[1 0.4] [0.4 1]]
	// [0.2 0.5]
}

func ExampleCheck() {
	const tape = `id,desk,ead,rating,lgd
a,north,100,BB,0.5
b,north,200,BB,45
c,north,300,B,0.5
d,south,400,BB,0.5
`
	ratings, err := credit.ReadRatings(strings.NewReader("rating,pd\nBBB,0.2%\nBB,1%\n"), credit.ReadSettings{})
	if err != nil {
		log.Fatal(err)
	}
	c, err := credit.Check(strings.NewReader(tape), credit.ReadSettings{Ratings: ratings, Where: map[string][]string{"desk": {"north"}}})
	if err != nil {
		log.Fatal(err)
	}
	for _, fault := range c.Faults {
		fmt.Println(fault)
	}
	fmt.Println(c.Rows, c.Exposure, c.MeanLoss)
	// Output:
	// portfolio: row 3, column 5 ("lgd"): lgd is 45, want a fraction from 0 to 1: are these percentages? For 45% write 0.45
	// portfolio: row 4, column 4 ("rating"): the rating "B" has no PD, want one of "BB", "BBB"
	// 1 100 0.5
}
