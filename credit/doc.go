// Package credit reports the value-at-risk, expected shortfall and economic capital
// of a loan portfolio, from defaults and rating migration under correlated factors:
//
//	p, err := credit.ReadFiles("portfolio.csv", "factors.csv")
//	report, err := credit.Run(ctx, p, credit.Settings{By: "sector"})
//	err = report.WriteText(os.Stdout)
//
// [Settings] also asks for what-ifs, deals and stresses. [Portfolio.Model] gives the
// loss as an ordinary model, for any sampler.
package credit
