package tape

import (
	"io"
	"maps"

	"github.com/tailrisk-go/tailrisk/credit/internal/agency"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

// A tape is a table on its way to becoming a portfolio.
type tape struct {
	*source
	p       *portfolio.Portfolio
	roles   *roleIndex
	listAll bool // go on past a bad row

	col          roleColumns
	alternatives [numRoles][]int // other columns that could be the maturity or the obligor
	inYear       float64         // how many of the maturity's unit make a year
	loadings     []int           // the column of each factor; nil in the sector form
	labels       []int
	values       []int           // the column of the value in each rating, or nil
	dates        *table.Calendar // nil unless maturities may be dates
	survey       []columnFacts   // nil until it is needed
	filters      []rowFilter

	oftenEmpty      map[int]bool // the places among namesOf in which loans too have no name
	defaultValue    int          // the column of the value in default, or absent
	commitmentNamed bool         // a column holds undrawn amounts or limits, used or not
	wholePools      bool         // a pool's amounts are those of all its loans

	numbers                *table.Numbers
	readAs                 [numRoles]table.Column
	textRoles, numberRoles []role // those that the tape has
	factors                table.Names
	sectors                map[string]string // by their spelling in the file, like the next two
	classes                map[string]string
	grades                 map[string]float64
	ratings                map[string]int

	onScale, onMatrix agency.Matches // of ratings, in Ratings and in Transitions

	rowOf       []int32                // the number of each exposure's row
	drawn       []float64              // and its amount, before anything undrawn is added
	commitments []portfolio.Commitment // and the cells of that, if anything is
	totals      labelledTotals         // zero until a row says that it is a total
	faults      []rowFault             // in the order of the rows
	tally       struct {
		rows, skipped                         int // that are picked, and that are not
		emptyLoadings, rated, lgdSDs, lgdRhos int // values that were supplied
		empty                                 [numRoles]int
		signedPDs                             int           // that are written with % or the like
		barePDs, highCoupons                  table.RowList // that are not, and are high for fractions
		matured, noCoupon                     table.RowList
		oddValues, oddDefaults                table.RowList
		totals, averages                      table.RowList
		marked                                table.RowList           // with NA or the like where a cell may be empty
		zeros                                 table.RowList           // whose obligor is 0
		unnamed                               [numRoles]table.RowList // with such a mark for a party
		firstMark                             [numRoles]string
	}
}

type rowFault struct {
	row int
	err error
}

var portfolioKind = kind{
	name: "portfolio", content: "a portfolio", enough: 100,
	settings: []string{"Columns", "Set", "Where", "WhereNot", "Factors", "Ratings", "LGDStdDev", "LGDRho", "Transitions", "Curves", "Date"},
}

// describesLoans reports whether a header with these roles has all that a tape needs.
func describesLoans(has [numRoles]bool) bool {
	return has[eadRole] && (has[lgdRole] || has[recoveryRole]) && (has[pdRole] || has[ratingRole])
}

func (x *roleIndex) tapeHeaderScore(row, _ table.Row) int {
	has, n := x.named(row)
	if describesLoans(has) {
		n += portfolioKind.enough
	}
	return n
}

// readLoans returns an error for a fault of the whole file, and leaves those of
// single rows in the tape.
func readLoans(r io.Reader, s portfolio.ReadSettings, listAll bool) (*tape, error) {
	if err := checkForPortfolio(&s); err != nil {
		return nil, err
	}
	roles := indexRoles(&s)
	source, err := portfolioKind.open(r, s, roles.tapeHeaderScore)
	if err != nil {
		return nil, err
	}
	t := &tape{source: source, roles: roles, listAll: listAll, defaultValue: absent}
	t.p = &portfolio.Portfolio{Factors: s.Factors, Transitions: s.Transitions, Curves: s.Curves, Origin: portfolio.Origin{Settings: describe(&s)}}
	if s.Factors != nil {
		t.inherit(s.Factors.Provenance)
	}
	for _, step := range []func() error{t.findColumns, t.checkHasRows, t.findFilters, t.findLabels, t.findValues, t.chooseForm, t.readRows} {
		if err := step(); err != nil {
			return nil, joined(append(t.Refusals(), err)...)
		}
	}
	for _, step := range []func(){
		t.settleSums, t.scaleSales, t.checkExposures, t.doubtTitle, t.refuseDoubleCount, t.refuseBareRates, t.settleCurrency, t.settlePools,
		t.stateDefaults, t.doubtConflicts, t.stateMigration, t.supplyRho, t.noteOrigin,
	} {
		step()
	}
	if s.Transitions != nil {
		t.inherit(s.Transitions.Provenance)
	}
	if s.Curves != nil {
		t.inherit(s.Curves.Provenance)
	}
	if s.Ratings != nil {
		t.inherit(s.Ratings.Provenance)
		t.p.Ratings = s.Ratings.File
	}
	provenance := t.finish()
	t.p.File, t.p.Assumptions, t.p.Warnings = provenance.File, provenance.Assumptions, provenance.Warnings
	return t, nil
}

// inherit adds the assumptions and the warnings of a table beside the tape to its own.
func (t *tape) inherit(p portfolio.Provenance) {
	t.assumeAll(p.Assumptions)
	t.warnings = append(t.warnings, p.Warnings...)
}

// noteOrigin records what a later change to the portfolio needs to know.
func (t *tape) noteOrigin() {
	o := &t.p.Origin
	t.p.MarkRead()
	o.BaselRho = !t.has(rhoRole) && t.loadings == nil
	o.Numbered = !t.has(idRole)
	if r := t.s.Ratings; r != nil {
		o.Scale = portfolio.Ratings{PD: maps.Clone(r.PD), Order: r.Order}
	}
	o.Roles = map[string]string{}
	for r := range numRoles {
		if t.has(r) {
			o.Roles[table.Key(t.ColumnName(t.col[r]))] = r.String()
		}
	}
	if t.has(ccfRole) {
		o.Commitments, o.Roles[table.Key(t.ColumnName(t.col[eadRole]))] = map[string]portfolio.Commitment{}, "drawn"
		for i, c := range t.commitments {
			o.Commitments[t.p.Exposures[i].ID] = c
		}
	}
}
