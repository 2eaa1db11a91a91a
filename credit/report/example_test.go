package report_test

import (
	"encoding/json"
	"log"
	"os"

	"github.com/tailrisk-go/tailrisk/credit/report"
)

// A report that was kept as JSON can be written again.
func ExampleReport_WriteText() {
	var r report.Report
	err := json.Unmarshal([]byte(`{
		"obligors": 1000, "loans": 1000, "exposure": 1000, "expected_loss": 9, "basel_capital": 91.9,
		"method": "crude", "scenarios": 100000, "confidence": 0.95,
		"levels": [{"level": 0.999,
			"var": {"value": 80.1, "lo": 77.4, "hi": 83.3},
			"es": {"value": 95.2, "lo": 91.6, "hi": 98.8},
			"ec": {"value": 71.1, "lo": 68.4, "hi": 74.3}}]
	}`), &r)
	if err != nil {
		log.Fatal(err)
	}
	if err := r.WriteText(os.Stdout); err != nil {
		log.Fatal(err)
	}
	// Output:
	// Portfolio  1,000 obligors, exposure 1,000
	// Run        crude, 100,000 scenarios, seed 0
	//
	//                   Level  Estimate  95% interval
	// Expected loss                 9    exact
	// VaR               0.999      80.1  77.4 to 83.3
	// ES                0.999      95.2  91.6 to 98.8
	// Economic capital  0.999      71.1  68.4 to 74.3
	//
	// Basel IRB capital at 0.999  91.9
}
