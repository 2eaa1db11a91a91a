package tape

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

// A role is what a column of a tape means. It is the column's place in [tapeColumns].
type role int

// The roles that the reader has rules for. One that only fills a field needs no name here.
const (
	idRole role = iota
	sectorRole
	obligorRole
	assetClassRole
	ratingRole
	eadRole
	undrawnRole
	limitRole
	salesRole
	countRole
	maturityRole
	pdRole
	lgdRole
	recoveryRole
	ccfRole
	rhoRole
	lgdSDRole
	lgdRhoRole
	couponRole
)

const numRoles = role(len(tapeColumns))

// A content is what the cells of a column hold. It decides which units its header may have.
type content int

const (
	plainText content = iota
	partyName         // of an obligor, for which a mark such as NA is none
	money
	wholeNumber
	period
	fraction
)

// A column describes one that a tape may have.
type column struct {
	// names has its own name, and then the others by rank, as letters and digits alone.
	// One that ends in id stands for all of keyWords in its place.
	names string
	holds content
	hint  *regexp.Regexp // matches other headers that may be its, and so are refused as labels

	wanted   func(*portfolio.ReadSettings) bool // nil if it always has a use
	required bool                               // an empty cell is an error, if it holds numbers
	ifEmpty  string                             // what an empty cell stands for, if the assumptions should say so
	label    bool                               // it is kept as a label too, for a user to group by

	// One of these returns the field that it fills, unless a rule does that.
	text   func(*exposure) *string
	number func(*exposure) *float64
}

type exposure = portfolio.Exposure

// tapeColumns lists all that a tape may have. A new column is one entry here.
var tapeColumns = [...]column{
	idRole: {
		names: "id exposureid facilityid loanid contractid dealid",
		text:  func(e *exposure) *string { return &e.ID },
	},
	sectorRole: {
		names: "sector industry industrysector sectorname sectorcode factor branche sektor secteur",
	},
	obligorRole: {
		names: obligorNames(),
		holds: partyName, label: true,
		text: func(e *exposure) *string { return &e.Obligor },
	},
	assetClassRole: {
		names: "asset_class baselassetclass baselclass exposureclass",
		label: true,
	},
	ratingRole: {
		names:  "rating grade creditrating internalrating ratinggrade riskrating riskgrade ratingclass",
		label:  true,
		wanted: func(s *portfolio.ReadSettings) bool { return s.Ratings != nil || s.Transitions != nil },
	},
	eadRole: {
		names: "ead exposureatdefault exposure exposureamount eadamount balance outstanding outstandingbalance amount loanamount notional principal " +
			"drawn drawnamount drawnbalance",
		holds: money, required: true,
	},
	undrawnRole: {
		names: "undrawn undrawnamount undrawnbalance undrawncommitment undrawnlimit unusedcommitment unusedlimit unutilised unutilized " +
			"unfunded unfundedamount unfundedcommitment undisbursed",
		holds: money, ifEmpty: "0", label: true,
		hint: regexp.MustCompile(`undrawn|unused|unutili|unfunded|undisbursed|offbalance|headroom|^avail`),
	},
	limitRole: {
		names: "credit_limit facilitylimit committedamount commitmentamount limit commitment",
		holds: money, ifEmpty: "the drawn amount", label: true,
		hint: regexp.MustCompile(`commit|limit|creditline|lineofcredit|facility(amount|amt|size)|(approved|sanctioned|authori[sz]ed|granted)(amount|amt)`),
	},
	salesRole: {
		names:  "sales annualsales totalsales netsales groupsales turnover annualturnover annualrevenue annualrevenues umsatz jahresumsatz",
		holds:  money,
		hint:   regexp.MustCompile(`^revenues?$`),
		number: func(e *exposure) *float64 { return &e.Sales },
	},
	countRole: {
		names: "count loancount numberofloans noofloans numloans nloans poolsize",
		holds: wholeNumber, ifEmpty: "1", label: true,
	},
	maturityRole: {
		names: "maturity effectivematurity remainingmaturity residualmaturity timetomaturity remainingterm residualterm remainingtenor tenor term loanterm m " +
			"maturitydate finalmaturity finalmaturitydate redemptiondate expirydate expirationdate maturitydt matdate dateofmaturity",
		holds: period,
		hint:  regexp.MustCompile(`matur|expir|^enddate$|^duedate$|laufzeit|fälligkeit|échéance`),
	},
	pdRole: {
		names: "pd probabilityofdefault defaultprobability probdefault defaultprob defaultrate pd1y 1ypd oneyearpd pd12m",
		holds: fraction, required: true,
	},
	lgdRole: {
		names: "lgd lossgivendefault lossseverity severity lgdmean meanlgd expectedlgd elgd",
		holds: fraction, required: true,
	},
	recoveryRole: {
		names: "recovery recoveryrate expectedrecovery expectedrecoveryrate meanrecovery rr",
		holds: fraction, required: true,
	},
	ccfRole: {
		names: "ccf creditconversionfactor conversionfactor leq",
		holds: fraction, label: true,
	},
	rhoRole: {
		names: "rho assetcorrelation assetcorr correlation rsquared rsq r2 ρ",
		holds: fraction, required: true,
		hint:   regexp.MustCompile(`corr|korr|rho|load|beta|sensitiv|systematic|r2|rsq|^(r|w|avc|factorweight)$`),
		number: func(e *exposure) *float64 { return &e.Rho },
	},
	lgdSDRole: {
		names: "lgd_sd lgdstd lgdstdev lgdstddev lgddev lgddeviation lgdstddeviation lgdstandarddeviation lgdsigma lgdσ " +
			"lgdvol lgdvolatility sdlgd stdlgd stddevlgd sigmalgd sdoflgd stddevoflgd standarddeviationoflgd volatilityoflgd",
		holds: fraction, ifEmpty: "0",
		number: func(e *exposure) *float64 { return &e.LGDStdDev },
	},
	lgdRhoRole: {
		names: "lgd_rho rholgd lgdcorrelation lgdcorr recoverycorrelation",
		holds: fraction, ifEmpty: "0",
		number: func(e *exposure) *float64 { return &e.LGDRho },
	},
	couponRole: {
		names:  "coupon couponrate cpn annualcoupon interestrate",
		holds:  fraction,
		wanted: func(s *portfolio.ReadSettings) bool { return s.Curves != nil },
		number: func(e *exposure) *float64 { return &e.Coupon },
	},
}

// parties are the words for an obligor. Each names its column alone, or with a word
// for its number or its name.
var parties = []string{
	"obligor", "borrower", "counterparty", "customer", "client", "issuer", "debtor", "cpty", "referenceentity",
	"kreditnehmer", "schuldner", "emittent", "kunde", "emprunteur", "contrepartie", "émetteur",
}

// looseNames can mean other things too, so they give way to any other name.
var looseNames = []string{"drawn", "drawnamount", "drawnbalance", "limit", "commitment", "rr", "remainingterm", "residualterm", "remainingtenor", "tenor", "term", "loanterm", "m"}

// obligorNames puts numbers before names.
func obligorNames() string {
	var numbers, names string
	for _, party := range parties {
		numbers += fmt.Sprintf(" %sid %[1]slei", party)
		names += fmt.Sprintf(" %s %[1]sname %[1]ssname %[1]slegalname %[1]sfullname %[1]sshortname nameof%[1]s nameofthe%[1]s", party)
	}
	return "obligor" + numbers + names
}

func (r role) String() string {
	name, _, _ := strings.Cut(tapeColumns[r].names, " ")
	return name
}

func (r role) holds(c content) bool { return tapeColumns[r].holds == c }

func (r role) holdsText() bool { return r.holds(plainText) || r.holds(partyName) }

// withUnit returns a key of ReadSettings.Columns that gives the role its plainest unit.
func (r role) withUnit() string {
	return r.String() + map[content]string{fraction: " (fraction)", period: " (years)", money: " (EUR)"}[tapeColumns[r].holds]
}
