package main

import (
	"regexp"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit"
)

// samplerTerms are the phrases in which the packages beneath name a setting, and the program's.
var samplerTerms = strings.NewReplacer(
	"raise N or RelErr", "raise -n or -relerr",
	"raise N, or leave Method unset", "raise -n",
	"use an adaptive run, or raise N", "leave out -method crude, or raise -n",
	"if so, say it in the model's Spec.Max; if not, raise N", "if one is, raise -n",
	"raise N", "raise -n",
	" calls of tuning", " scenarios of tuning", " calls before it", " scenarios before it",
	"add it to Levels", "make the run again with that -level",
	"give it its model, by Extend with n = 0, to replay the draws", "make the run again with that -level",
	"RelErr is set with Shard or Blocks, but only a run of fixed N", "-relerr does not go with -shard or -blocks: only a run of a fixed -n",
	"its RelErr is of another measure", "it has another -relerr-of",
	"it has N ", "it has -n ", " and RelErr ", " and -relerr ", "it has Blocks ", "it has -blocks ",
	"it has other outputs", "it has other what-ifs, steps or years, or an earlier release stored it",
	": read it with sampling.Load", "",
	"sampling: Resume is from", "it is of", "adaptive: Resume is from", "it is of",
	"adaptive: N is", "credit: -n is", "sampling: N is", "credit: -n is", "sampling: Blocks is", "credit: -blocks is",
	"sampling: ", "credit: ", "adaptive: ", "credit: ",
)

// field matches a setting as package credit names it, such as Years (-years). It also
// matches quoted text, which is the user's and must stay.
var field = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|\b[A-Z][\w.]* \((-[a-z](?:"[^"]*"|[^()"])*)\)`)

// hashes matches two that are compared, which tell a person nothing.
var hashes = regexp.MustCompile(`(, as it was read or built, with any transitions and curves)? is th\w+ with the (hash|SHA-256) \w+, not th\w+ with the (hash|SHA-256) \w+`)

// inFlags names each setting in a message by its flag.
func inFlags(message string) string {
	var b strings.Builder
	message, end := hashes.ReplaceAllString(message, " differs"), 0
	for _, at := range field.FindAllStringSubmatchIndex(message, -1) {
		b.WriteString(samplerTerms.Replace(message[end:at[0]]))
		if end = at[1]; at[2] >= 0 {
			at = at[2:]
		}
		b.WriteString(message[at[0]:at[1]])
	}
	return b.String() + samplerTerms.Replace(message[end:])
}

// reword puts the notes of a report in the program's terms.
func reword(r *credit.Report) {
	for k := range r.Assumptions {
		r.Assumptions[k] = inFlags(r.Assumptions[k])
	}
	for k := range r.Warnings {
		r.Warnings[k].Message = inFlags(r.Warnings[k].Message)
	}
}
