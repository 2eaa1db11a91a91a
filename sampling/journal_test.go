package sampling_test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tailrisk-go/tailrisk/sampling"
)

// throughJournal runs eight draws of a model with outputs, parts and some noise, and
// returns how often it was called.
func throughJournal(t *testing.T, path, about string) (int, error) {
	var calls atomic.Int64
	j, err := sampling.OpenJournal(path, sampling.New(sampling.Spec{
		Dim: 2, About: about, Outputs: []string{"gross", "net"}, Parts: []string{"a", "b"},
		Losses: func(out, z []float64, rng *rand.Rand) error {
			calls.Add(1)
			out[0], out[1], out[2] = z[0], z[1], z[0]/2
			if z[0] > 0 {
				out[3] = float64(rng.IntN(3))
			}
			return nil
		},
	}))
	if err != nil {
		return 0, err
	}
	defer j.Close()
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 8 {
		if z := []float64{float64(i-4) / 3, 0.25}; j.Model().Loss(z, rng) != z[0]+z[1] {
			t.Errorf("the loss at %v is wrong", z)
		}
	}
	return int(calls.Load()), nil
}

func TestJournalVersion1Opens(t *testing.T) {
	kept, err := os.ReadFile("../testdata/formats/journal-v1.txt")
	must(t, err)
	for name, c := range map[string]struct {
		text  []byte
		calls int
	}{
		"whole":            {kept, 0},
		"from an editor":   {append([]byte("\ufeff"), bytes.ReplaceAll(kept, []byte("\n"), []byte("\r\n"))...), 0},
		"with no last end": {kept[:len(kept)-1], 0},
		"cut in a line":    {kept[:len(kept)-12], 1},
		"cut in the first": {kept[:10], 8},
	} {
		path := filepath.Join(t.TempDir(), "journal")
		must(t, os.WriteFile(path, c.text, 0o666))
		for _, want := range []int{c.calls, 0} {
			if calls, err := throughJournal(t, path, "beam"); err != nil || calls != want {
				t.Errorf("%s: %d calls and %v, want %d", name, calls, err, want)
			}
		}
	}
	for want, text := range map[string]string{
		"of another model":  strings.Replace(string(kept), "beam", "truss", 1),
		"line 2 is damaged": strings.Replace(string(kept), "0.25", "0.26", 1),
		"upgrade it":        strings.Replace(string(kept), "journal 1", "journal 2", 1),
		"not a journal":     "someone's notes",
	} {
		path := filepath.Join(t.TempDir(), "journal")
		must(t, os.WriteFile(path, []byte(text), 0o666))
		_, err := throughJournal(t, path, "beam")
		wantError(t, err, want)
		if after, _ := os.ReadFile(path); string(after) != text {
			t.Errorf("%s: the file was changed", want)
		}
	}
}
