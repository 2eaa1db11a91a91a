package change

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/tape"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// A column is one that an edit reads or writes. It has either numbers or text.
type column struct {
	role string // or "" for a label or a loading

	number func(*portfolio.Exposure) float64
	set    func(*portfolio.Exposure, float64)

	text    func(*portfolio.Exposure) string
	setText func(*portfolio.Exposure, string) // nil if the text has no effect on the loss
}

func field(of func(*portfolio.Exposure) *float64) column {
	return column{number: func(e *portfolio.Exposure) float64 { return *of(e) }, set: func(e *portfolio.Exposure, x float64) { *of(e) = x }}
}

func textField(of func(*portfolio.Exposure) *string) column {
	return column{text: func(e *portfolio.Exposure) string { return *of(e) }, setText: func(e *portfolio.Exposure, s string) { *of(e) = s }}
}

// roles returns the columns that a role names.
func (w *editor) roles() map[string]column {
	type row = portfolio.Exposure
	p := w.p
	roles := map[string]column{
		"ead":      {number: func(e *row) float64 { return e.EAD }, set: (*row).Resize},
		"pd":       field(func(e *row) *float64 { return &e.PD }),
		"lgd":      field(func(e *row) *float64 { return &e.LGD }),
		"lgd_sd":   field(func(e *row) *float64 { return &e.LGDStdDev }),
		"lgd_rho":  field(func(e *row) *float64 { return &e.LGDRho }),
		"maturity": {number: func(e *row) float64 { return e.Maturity }, set: func(e *row, x float64) { e.Maturity, e.Matured = max(x, 0), x <= 0 }},
		"sales":    field(func(e *row) *float64 { return &e.Sales }),
		"rho":      field(func(e *row) *float64 { return &e.Rho }),
		"recovery": {number: func(e *row) float64 { return 1 - e.LGD }, set: func(e *row, x float64) { e.LGD = min(max(1-x, 0), 1) }},
		"count": {number: func(e *row) float64 { return float64(e.Loans()) }, set: func(e *row, x float64) {
			if e.Count = int(math.Round(min(max(x, -1), portfolio.MaxCount+1))); e.Count == 0 {
				e.Resize(0)
			}
		}},
		"id":      {text: func(e *row) string { return e.ID }},
		"obligor": textField(func(e *row) *string { return &e.Obligor }),
		"sector": {text: func(e *row) string { return e.Sector }, setText: func(e *row, s string) {
			if k := slices.IndexFunc(p.FactorNames(), func(name string) bool { return table.Key(name) == table.Key(s) }); k >= 0 {
				s = p.FactorNames()[k]
			}
			e.Sector = s
		}},
		"asset_class": {text: func(e *row) string { return e.AssetClass }, setText: func(e *row, s string) { e.AssetClass = table.Key(s) }},
	}
	if p.Transitions != nil {
		roles["rating"], roles["coupon"] = textField(func(e *row) *string { return &e.Rating }), field(func(e *row) *float64 { return &e.Coupon })
	}
	if p.Exposures[0].Loadings != nil { // rho is then a'Ca, and scales them all
		roles["rho"] = column{number: func(e *row) float64 { return p.Factors.Variance(e.Loadings) }, set: func(e *row, x float64) {
			if was := p.Factors.Variance(e.Loadings); was > 0 {
				e.Loadings = slices.Clone(e.Loadings)
				for k := range e.Loadings {
					e.Loadings[k] *= math.Sqrt(x / was)
				}
			}
		}}
	}
	for role, of := range map[string]func(*portfolio.Commitment) *float64{
		"drawn": func(c *portfolio.Commitment) *float64 { return &c.Drawn }, "ccf": func(c *portfolio.Commitment) *float64 { return &c.CCF },
		"undrawn": func(c *portfolio.Commitment) *float64 { return &c.Open }, "credit_limit": func(c *portfolio.Commitment) *float64 { return &c.Open },
	} {
		if !slices.Contains(slices.Collect(maps.Values(p.Origin.Roles)), role) {
			continue
		}
		roles[role] = column{number: func(e *row) float64 {
			c := w.commitments[e.ID]
			return *of(&c)
		}, set: func(e *row, x float64) {
			c := w.commitments[e.ID]
			was := c.EAD()
			*of(&c) = x
			c.CCF = min(c.CCF, 1)
			w.commitments[e.ID] = c
			e.Resize(e.EAD - was + c.EAD())
		}}
	}
	return roles
}

// column finds one by its header in the file, or by any name of its role.
func (w *editor) column(name string) (column, error) {
	p, key := w.p, table.Key(name)
	if k := slices.IndexFunc(p.FactorNames(), func(f string) bool { return key == table.Key(f) || key == table.Key("loading_"+f) }); k >= 0 && p.Exposures[0].Loadings != nil {
		return column{number: func(e *portfolio.Exposure) float64 { return e.Loadings[k] }, set: func(e *portfolio.Exposure, x float64) {
			e.Loadings = slices.Clone(e.Loadings)
			e.Loadings[k] = x
		}}, nil
	}
	roles, role := w.roles(), p.Origin.Roles[key]
	label := slices.IndexFunc(p.LabelNames, func(l string) bool { return table.Key(l) == key })
	if named := tape.RoleOf(name); label < 0 || named == "rating" || named == "obligor" && p.Origin.Roles == nil {
		role = cmp.Or(role, named)
	}
	if role == "rating" && label < 0 {
		label = slices.IndexFunc(p.LabelNames, func(l string) bool { return cmp.Or(p.Origin.Roles[table.Key(l)], tape.RoleOf(l)) == role })
	}
	c, ok := roles[role]
	if !ok && label < 0 {
		return c, fmt.Errorf("there is no column %.60q, want one of %s", name, strings.Join(slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Clone(p.LabelNames), maps.Keys(roles))))), ", "))
	}
	c.role = role
	if !ok {
		c.text = func(e *portfolio.Exposure) string { return e.Labels[label] }
	}
	if role == "rating" && !ok {
		c.setText = func(e *portfolio.Exposure, s string) {
			e.Labels = slices.Clone(e.Labels)
			e.Labels[label] = s
		}
	}
	return c, nil
}

// pick returns the rows of the portfolio that meet all the conditions in a cell.
func (w *editor) pick(where string) ([]int, error) {
	conditions, err := portfolio.ParseConditions(where)
	if err != nil {
		return nil, err
	}
	picked := make([]int, len(w.p.Exposures))
	for i := range picked {
		picked[i] = i
	}
	for _, cond := range conditions {
		c, err := w.column(cond.Column)
		if err != nil {
			return nil, err
		}
		has := c.equals(cond.Value)
		if !slices.ContainsFunc(w.p.Exposures, func(e portfolio.Exposure) bool { return has(&e) }) {
			return nil, fmt.Errorf("no row has %.60q as its %s%s", cond.Value, cond.Column, c.someValues(w.p))
		}
		picked = slices.DeleteFunc(picked, func(i int) bool { return has(&w.p.Exposures[i]) == cond.Not })
	}
	if len(picked) == 0 {
		return nil, fmt.Errorf("no row meets all of %.200q; to pick either of two values, give the scenario a row for each", where)
	}
	return picked, nil
}

// equals returns a test for a value: text in any letter case, or a number in any form.
func (c column) equals(value string) func(*portfolio.Exposure) bool {
	if c.number == nil {
		return func(e *portfolio.Exposure) bool {
			return strings.EqualFold(c.text(e), value) || c.role == "asset_class" && c.text(e) == table.Key(value)
		}
	}
	x, ok := table.Number(value, table.Amount)
	if !ok {
		x, ok = table.Number(value, table.Fraction)
	}
	return func(e *portfolio.Exposure) bool { return ok && math.Abs(c.number(e)-x) <= 1e-12*math.Abs(x) }
}

func (c column) someValues(p *portfolio.Portfolio) string {
	var values []string
	for i := 0; i < len(p.Exposures) && len(values) < 50 && c.text != nil; i++ {
		if v := c.text(&p.Exposures[i]); !slices.Contains(values, v) {
			values = append(values, v)
		}
	}
	if values == nil {
		return ""
	}
	return fmt.Sprintf(": want one of %.400s", text.QuoteSome(values))
}
