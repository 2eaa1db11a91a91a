package table

import (
	"cmp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/currency"
)

const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

// currencySigns has the sign of each currency that is often written both ways.
var currencySigns = map[string]string{
	"USD": "$", "US$": "$", "DOLLAR": "$", "DOLLARS": "$", "EUR": "€", "EURO": "€", "EUROS": "€", "GBP": "£", "JPY": "¥", "YEN": "¥", "INR": "₹",
}

// Currency returns one spelling of the currency that a sign, an ISO code or a
// name such as euro stands for, or "" if the text is none of these.
func Currency(text string) string {
	if len(text) > len("dollars") {
		return ""
	}
	text = strings.ToUpper(text)
	sign, size := utf8.DecodeLastRuneInString(text)
	_, err := currency.ParseISO(text)
	if err == nil || unicode.Is(unicode.Sc, sign) && len(text)-size <= 2 && strings.Trim(text[:len(text)-size], letters) == "" { // as in € or HK$
		return cmp.Or(currencySigns[text], text)
	}
	return currencySigns[text]
}

// cutCurrency removes a currency from either end of a cell, as in €5, HK$5 or 5 EUR.
func cutCurrency(cell string) (rest, name string) {
	inName := func(r rune) bool { return 'A' <= r && r <= 'Z' || unicode.Is(unicode.Sc, r) }
	rest = strings.TrimLeftFunc(cell, inName)
	name = Currency(cell[:len(cell)-len(rest)])
	if name == "" {
		rest = strings.TrimRightFunc(cell, inName)
		name = Currency(cell[len(rest):])
	}
	return rest, name
}
