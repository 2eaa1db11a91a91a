package noise

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/sampling/models"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A Survey calls a model at some probes, to see where it draws from its rng. Most have wide
// inputs, and noise that is wide or leans one way, so that rare branches are taken and loops run long.
type Survey struct {
	Call   func(z []float64, rng *rand.Rand) (loss float64, err error)
	Dim    int
	Limit  float64 // bounds every input and score
	Probes int
	Spare  int // further calls, to see which bits of its whole numbers the model reads
	Seed   uint64
}

// Found is what a survey found.
type Found struct {
	Sites []proposals.Site // whose draws can be steered
	// Opaque says that some noise cannot be: it is taken as a seed or the like, or a usual
	// call draws too often.
	Opaque bool
	Losses []float64 // at the probes, or NaN where the model failed
}

// mostInputs bounds the draws of one call that are steered, since each is an input to tune.
const mostInputs = 1024

// A surveyor is a survey in progress.
type surveyor struct {
	Survey
	source Source
	used   []int // the draws of each site, in the call in progress
	err    error
}

// Run makes the survey. The model may fail at any probe but the first, which is a usual draw.
func (s Survey) Run() (found Found, err error) {
	v := &surveyor{Survey: s}
	var usual, most []int
	for i := 0; i < s.Probes && v.err == nil; i++ {
		found.Losses = append(found.Losses, v.loss(i))
		most = atLeast(most, v.used)
		if i%len(probes) == 0 {
			usual = atLeast(usual, v.used)
		}
	}
	none := make([]int, len(v.source.sites.all))
	usual, most = atLeast(usual, none), atLeast(most, none)

	// The sites of few draws have the first claim on the inputs.
	sites, left := slices.Clone(v.source.sites.all), mostInputs
	slices.SortStableFunc(sites, func(a, b *Site) int { return cmp.Compare(most[a.Index], most[b.Index]) })
	draws, bits := make([]int, len(sites)), make([]int, len(sites))
	for _, at := range sites {
		steerable := usual[at.Index] <= left && at.kind != unknown
		if steerable && (at.kind == masked || at.kind == plain) {
			bits[at.Index], steerable = v.bitsOf(at)
		}
		if steerable {
			draws[at.Index] = min(most[at.Index], left)
			left -= draws[at.Index]
		}
		found.Opaque = found.Opaque || !steerable
	}
	for i, n := range draws {
		if n > 0 {
			found.Sites = append(found.Sites, proposals.Site{Name: v.source.sites.all[i].Name, Draws: n, Bits: bits[i]})
		}
	}
	return found, v.err
}

// atLeast returns the greater of each pair of counts. One that is missing is 0.
func atLeast(counts, others []int) []int {
	for i, n := range others {
		if i == len(counts) {
			counts = append(counts, 0)
		}
		counts[i] = max(counts[i], n)
	}
	return counts
}

// probes are the kinds of those: the mean of the noise's scores, and the deviation of all
// scores as a share of the limit, or 0 for their own.
var probes = [...]struct{ lean, width float64 }{{0, 0}, {0, 0.5}, {-1, 0}, {0, 1}, {1, 0}, {0, 0.25}}

// loss returns the model's at probe i, or NaN if it fails there. A draw's score depends only on
// its site and its count, so a change to one leaves the others as they were.
func (v *surveyor) loss(i int) float64 {
	kind, seed := probes[i%len(probes)], rand.NewPCG(v.Seed, uint64(i)).Uint64()
	words := rand.NewPCG(seed, 0)
	rng := rand.New(words)
	score := func(lean float64) float64 {
		return min(max(lean+max(kind.width*v.Limit, 1)*rng.NormFloat64(), -v.Limit), v.Limit)
	}
	z := make([]float64, v.Dim)
	for j := range z {
		z[j] = score(0)
	}
	clear(v.used)
	v.source.Rest = rand.New(rand.NewPCG(seed, 1))
	v.source.Score = func(at *Site) (float64, bool) {
		for at.Index >= len(v.used) {
			v.used = append(v.used, 0)
		}
		v.used[at.Index]++
		if v.used[at.Index] > mostInputs { // so a loop that the lean keeps going ends
			return 0, false
		}
		words.Seed(seed+uint64(v.used[at.Index]), seed+uint64(at.Index))
		words.Uint64() // near seeds give related first words
		return score(kind.lean), true
	}
	loss, err := v.Call(z, rand.New(&v.source))
	if err == nil {
		return loss
	}
	if i == 0 && v.source.word == nil || !errors.As(err, new(*models.DrawError)) {
		v.err = cmp.Or(v.err, err)
	}
	return math.NaN()
}

// Match returns the known sites, and after them the found ones that are new. A known site that
// was not found takes the place of the first new one of its method, since an edit of the
// model's source moves its lines.
func Match(known, found []proposals.Site) []proposals.Site {
	sites := slices.Clone(known)
	among := func(all []proposals.Site, name string) int {
		return slices.IndexFunc(all, func(s proposals.Site) bool { return s.Name == name })
	}
	for _, site := range found {
		i := among(sites, site.Name)
		if i < 0 {
			i = slices.IndexFunc(sites, func(s proposals.Site) bool {
				return among(found, s.Name) < 0 && methodOf(s.Name) == methodOf(site.Name)
			})
		}
		if i < 0 {
			sites = append(sites, site)
		} else {
			sites[i].Name, sites[i].Bits = site.Name, cmp.Or(site.Bits, sites[i].Bits)
		}
	}
	return sites
}
