package html_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/credit/html"
)

func ExampleWrite() {
	p := &credit.Portfolio{Exposures: []credit.Exposure{
		{ID: "small firms", Count: 1000, EAD: 1, PD: 0.02, LGD: 0.45, Rho: 0.15},
		{ID: "one large firm", EAD: 100, PD: 0.005, LGD: 0.45, Rho: 0.2},
	}}
	r, err := credit.Run(context.Background(), p, credit.Settings{By: "id", Detail: true})
	if err != nil {
		log.Fatal(err)
	}
	var page strings.Builder // or a file
	if err := html.Write(&page, r); err != nil {
		log.Fatal(err)
	}
	fmt.Println(strings.Count(page.String(), "<svg"), "charts")
	// Output: 3 charts
}
