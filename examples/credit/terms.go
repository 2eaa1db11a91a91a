package main

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit"
)

// The library's messages name settings as Go does. This file names them by their flags.

// quoted matches text that is the user's, and must stay.
const quoted = `"(?:[^"\\]|\\.)*"`

var (
	// field matches a setting as package credit names it, such as Years (-years).
	field = regexp.MustCompile(quoted + `|\b[A-Z][\w.]* \((-[a-z](?:"[^"]*"|[^()"])*)\)`)
	// hashes matches two that a stored run compares, which tell a person nothing.
	hashes = regexp.MustCompile(`(, as it was read or built, with any transitions and curves)? is th\w+ with the (hash|SHA-256) \w+, not th\w+ with the (hash|SHA-256) \w+`)
	// samplerPrefix starts an error of the packages beneath credit, which know no flags.
	samplerPrefix = regexp.MustCompile(`\b(sampling|adaptive): `)
	word          = regexp.MustCompile(quoted + `|\w[\w.]*\w|\w`)
)

// samplerTerms has the program's word for each of those packages' own.
var samplerTerms = map[string]string{
	"N": "-n", "RelErr": "-relerr", "Blocks": "-blocks", "Levels": "-level", "Method": "-method", "Resume": "the file", "calls": "scenarios",
}

// goAdvice pairs the advice that only a Go program can follow with the program's own.
var goAdvice = []string{
	"use an adaptive run,", "leave out -method crude,",
	"add it to Levels", "make the run again with that -level",
	"give it its model, by Extend with n = 0, to replay the draws", "make the run again with that -level",
	"if so, say it in the model's Spec.Max; if not,", "if one is,",
	": read it with sampling.Load", "",
}

// inFlags names each setting in a message by its flag.
func inFlags(message string) string {
	message = strings.NewReplacer(goAdvice...).Replace(message)
	if at := samplerPrefix.FindStringIndex(message); at != nil {
		message = cmp.Or(message[:at[0]], "credit: ") + inProgramTerms(message[at[1]:])
	}
	message = hashes.ReplaceAllString(message, " differs")
	return field.ReplaceAllStringFunc(message, func(match string) string {
		return cmp.Or(field.FindStringSubmatch(match)[1], match)
	})
}

func inProgramTerms(message string) string {
	return word.ReplaceAllStringFunc(message, func(w string) string { return cmp.Or(samplerTerms[w], w) })
}

// reword puts the notes of a report in the program's terms.
func reword(r *credit.Report) {
	for k, assumption := range r.Assumptions {
		r.Assumptions[k] = inFlags(assumption)
	}
	for k, w := range r.Warnings {
		r.Warnings[k].Message = inFlags(w.Message)
		if w.Code != ci.DoubtfulInput { // which starts with the name of a file
			r.Warnings[k].Message = inProgramTerms(r.Warnings[k].Message)
		}
	}
}
