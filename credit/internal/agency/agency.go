// Package agency reads ratings as the agencies write them, and finds them on a scale
// that is coarser, or in other letters.
package agency

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// Same compares without regard to case, spaces and the kind of dash. BBB- is not BBB.
func Same(a, b string) bool {
	return strings.EqualFold(plainRating.Replace(a), plainRating.Replace(b))
}

var plainRating = strings.NewReplacer(" ", "", "\u00a0", "", "−", "-", "–", "-", "—", "-", "‐", "-", "‑", "-")

// A Grade is a stretch of the agencies' scale, whose notches count from 1 for AAA to 21 for C.
// BBB+ and Baa1 are notch 8. BBB and Baa are 8 to 10, unless their scale has notches.
type Grade struct {
	Best, Worst int
	letter      bool // it is one letter grade, with no notch
}

// bestCCC is the notch of CCC+. Agencies publish one row for all from there down.
const bestCCC = 17

// letterGrades has the best and the worst notch of each, as S&P and Moody's write it.
var letterGrades = map[string][2]int{
	"aaa": {1, 1}, "aa": {2, 4}, "a": {5, 7}, "bbb": {8, 10}, "baa": {8, 10}, "bb": {11, 13}, "ba": {11, 13},
	"b": {14, 16}, "ccc": {17, 19}, "caa": {17, 19}, "cc": {20, 20}, "ca": {20, 20}, "c": {21, 21},
}

// notchSteps has how far each mark lies below the best notch of its letter grade.
var notchSteps = map[string]int{"+": 0, "1": 0, "high": 0, "h": 0, "2": 1, "mid": 1, "-": 2, "3": 2, "low": 2, "l": 2}

// gradePattern matches the letters, the notch, and then marks that change neither: of a
// watch, an outlook, or a rating that is structured (sf) or unsolicited (u, pi).
var gradePattern = regexp.MustCompile(`^(?:\(p\))?([abc]{1,3})(?:\(?([-+123]|high|mid|low|h|l)\)?)?` +
	`(?:[/(,]?(?:\*[-+]?|sf|u|pi|(?:credit|rating)?watch|cw|rw[nep]?|outlook|stable|neg(?:ative)?|pos(?:itive)?|dev(?:eloping)?)\)?)*$`)

// rangePattern matches CCC/C, Caa-C, "CCC to C" and the like.
var rangePattern = regexp.MustCompile(`^(.+?)(?:/|-|_|to)([abc].*)$`)

// andBelow matches the end of "CCC and below".
var andBelow = regexp.MustCompile(`(?:and|or|&)(?:below|lower|worse)$`)

// GradeOf places a rating of S&P, Moody's, Fitch or DBRS on their common scale.
func GradeOf(rating string) (g Grade, ok bool) {
	name := strings.ToLower(plainRating.Replace(rating))
	if notches, ok := letterGrades[name]; ok { // most are, and this spares them the patterns
		return Grade{notches[0], notches[1], true}, true
	}
	name = andBelow.ReplaceAllString(name, "/c")
	if g, ok := singleGrade(name); ok {
		return g, true
	}
	ends := rangePattern.FindStringSubmatch(name)
	if ends == nil {
		return g, false
	}
	from, isFrom := singleGrade(ends[1])
	to, isTo := singleGrade(ends[2])
	return Grade{Best: min(from.Best, to.Best), Worst: max(from.Worst, to.Worst)}, isFrom && isTo
}

func singleGrade(name string) (g Grade, ok bool) {
	m := gradePattern.FindStringSubmatch(name)
	if m == nil {
		return g, false
	}
	notches, ok := letterGrades[m[1]]
	if m[2] == "" {
		return Grade{notches[0], notches[1], true}, ok
	}
	notch := notches[0] + notchSteps[m[2]]
	return Grade{Best: notch, Worst: notch}, ok && notches[0] < notches[1]
}

func (g Grade) holds(other Grade) bool { return g.Best <= other.Best && other.Worst <= g.Worst }

// middle returns the notch that a letter grade stands for among notched ones.
func (g Grade) middle() Grade {
	if !g.letter {
		return g
	}
	notch := (g.Best + g.Worst) / 2
	return Grade{Best: notch, Worst: notch}
}

// Index returns the place on a scale of a name as it is spelt, or else as
// Same finds it, or -1.
func Index(scale []string, name string) int {
	if k := slices.Index(scale, name); k >= 0 {
		return k
	}
	return slices.IndexFunc(scale, func(r string) bool { return Same(r, name) })
}

// Match is Index for a scale that may be coarser than the rating, or in another
// agency's letters. BBB+ and Baa1 fall to BBB only if the scale has no notches of BBB.
func Match(scale []string, rating string) int {
	if k := Index(scale, rating); k != -1 {
		return k
	}
	g, ok := GradeOf(rating)
	if !ok {
		return -1
	}
	grades := gradesOf(scale)
	wanted := g.middle()
	if k := slices.IndexFunc(grades, func(other Grade) bool { return other.holds(wanted) }); k != -1 {
		return k
	}

	// CC and C belong to a last grade of CCC, and CCC/C is named after its best grade.
	last := -1
	for k, other := range grades {
		if other.Best >= bestCCC && other.Best <= g.Best && (last == -1 || other.Best > grades[last].Best) {
			last = k
		}
	}
	if last == -1 || !grades[last].letter {
		return -1
	}
	return last
}

// gradesOf returns the notches that each name of a scale covers, which are none if it is no
// agency's. A letter grade beside its own notches covers only the middle one.
func gradesOf(scale []string) []Grade {
	written := make([]Grade, len(scale))
	for k, name := range scale {
		if g, ok := GradeOf(name); ok {
			written[k] = g
		}
	}
	grades := slices.Clone(written)
	for k, g := range written {
		if g.letter && slices.ContainsFunc(written, func(other Grade) bool { return !other.letter && g.holds(other) }) {
			grades[k] = g.middle()
		}
	}
	return grades
}

// Matches has the name on a scale of each rating that the scale lacks.
type Matches map[string]string

// Note records a match, unless the two differ only in spelling.
func (m Matches) Note(rating, onScale string) {
	if !Same(rating, onScale) {
		m[rating] = onScale
	}
}

// Assumptions states the matches, if there are any, given what the scale is that of.
func (m Matches) Assumptions(scale string) []string {
	var pairs []string
	for _, rating := range slices.Sorted(maps.Keys(m)) {
		pairs = append(pairs, fmt.Sprintf("%.30q as %.30q", rating, m[rating]))
	}
	if pairs == nil {
		return nil
	}
	return []string{fmt.Sprintf("Ratings that %s lack are read as the grade that holds them: %.1000s.", scale, strings.Join(pairs, ", "))}
}

// Order returns the places of a scale's ratings from the best to the worst, or nil
// unless all are an agency's. Single letters alone can be a bank's own scale.
func Order(scale []string) []int {
	grades, order := gradesOf(scale), make([]int, len(scale))
	for k := range order {
		order[k] = k
	}
	slices.SortFunc(order, func(a, b int) int { return grades[a].Best - grades[b].Best })
	for i, k := range order {
		if grades[k].Best == 0 || i > 0 && grades[k].Best <= grades[order[i-1]].Worst {
			return nil
		}
	}
	if !slices.ContainsFunc(scale, func(name string) bool { return len(strings.TrimRight(name, "+-123")) > 1 }) {
		return nil
	}
	return order
}
