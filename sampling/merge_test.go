package sampling_test

import (
	"context"
	"crypto/sha256"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/sampling"
)

func aimedAtParts() *sampling.Proposal {
	p := sampling.Shift([]float64{1.5, 2})
	p.Levels, p.Targets = []float64{0.99}, []float64{8 + 5*q99}
	return p
}

// figures returns everything that a sample says.
func figures(t *testing.T, s *sampling.Sample) []ci.Estimate {
	t.Helper()
	all := []ci.Estimate{get(t, s.VaR, 0.99), get(t, s.ES, 0.99), get(t, s.EC, 0.99), get(t, s.ES, 0.998), get(t, s.TailProb, 21), {Value: float64(s.N())}}
	parts, err := s.Contributions(t.Context(), 0.99)
	must(t, err)
	for _, c := range parts {
		all = append(all, c.VaR, c.ES)
	}
	return all
}

func stored(t *testing.T, s *sampling.Sample, name string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, s.Save(path))
	return path
}

func TestShardsMergeToTheSingleRun(t *testing.T) {
	model := linearParts(new(atomic.Int64))
	// The last is binned, and its cells of parts are not single draws.
	for _, settings := range []sampling.Settings{{N: 5000}, {N: 20_000, Blocks: 100}, {N: 600_000, Blocks: 32}} {
		settings.Proposal = aimedAtParts()
		want := figures(t, run(t, model, settings))
		const k = 5
		var paths []string
		for _, i := range rand.New(rand.NewPCG(1, uint64(settings.N))).Perm(k) {
			settings.Shard, settings.Workers = sampling.Shard{I: i + 1, K: k}, i+1
			paths = append(paths, stored(t, run(t, model, settings), "shard"))
		}
		first, err := sampling.Load(paths[:2]...)
		must(t, err)
		rest, err := sampling.Load(paths[2:]...)
		must(t, err)
		if e := get(t, rest.ES, 0.99); rest.Complete() || !warns(e, ci.Partial) || !strings.Contains(e.Warnings[0].Message, "lacks shard") {
			t.Errorf("three shards of five give %+v", e)
		}
		merged, err := sampling.Merge(rest, first)
		must(t, err)
		if got := figures(t, merged); !merged.Complete() || !reflect.DeepEqual(got, want) {
			t.Errorf("N = %d: the shards give\n%v, and the single run\n%v", settings.N, got, want)
		}
	}
}

func TestMoreShardsThanBlocks(t *testing.T) {
	var shards []*sampling.Sample
	for i := range 50 {
		shards = append(shards, run(t, normal, sampling.Settings{N: 1000, Shard: sampling.Shard{I: i + 1, K: 50}}))
	}
	s, err := sampling.Merge(shards...)
	must(t, err)
	if got, want := get(t, s.ES, 0.9), get(t, run(t, normal, sampling.Settings{N: 1000}).ES, 0.9); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestMergeRefusesStrangers(t *testing.T) {
	shard := func(m sampling.Model, i int, change func(*sampling.Settings)) *sampling.Sample {
		s := sampling.Settings{N: 1000, Shard: sampling.Shard{I: i, K: 3}}
		change(&s)
		return run(t, m, s)
	}
	same := func(*sampling.Settings) {}
	good := stored(t, shard(normal, 2, same), "good")
	for text, s := range map[string]*sampling.Sample{
		"overlaps":          shard(normal, 2, same),
		"other losses":      shard(sampling.Func(1, func(z []float64) float64 { return 2 * z[0] }), 3, same),
		"another model":     shard(sampling.Func(2, func(z []float64) float64 { return z[0] }), 3, same),
		"the seed 5":        shard(normal, 3, func(s *sampling.Settings) { s.Seed = 5 }),
		"N 2000":            shard(normal, 3, func(s *sampling.Settings) { s.N = 2000 }),
		"another proposal":  shard(normal, 3, func(s *sampling.Settings) { s.Proposal = sampling.Shift([]float64{1}) }),
		"another generator": shard(normal, 3, func(s *sampling.Settings) { s.Source = func(x uint64) rand.Source { return rand.NewPCG(x, x) } }),
	} {
		_, err := sampling.Load(good, stored(t, s, "stranger"))
		wantError(t, err, text)
		wantError(t, err, "stranger")
	}

	data, err := os.ReadFile(good)
	must(t, err)
	for i := 0; i < len(data); i += 1 + i/10 {
		flipped := slices.Clone(data)
		flipped[i] ^= 1
		for _, damaged := range [][]byte{data[:i], flipped} {
			must(t, os.WriteFile(good, damaged, 0o666))
			_, err := sampling.Load(good)
			wantError(t, err, "good")
		}
	}
}

func TestResumedRunEqualsAnUnbrokenOne(t *testing.T) {
	for _, settings := range []sampling.Settings{{N: 30_000}, {RelErr: 0.0005}} {
		var calls atomic.Int64
		model := linearParts(&calls)
		settings.Proposal, settings.Workers = aimedAtParts(), 2
		whole := run(t, model, settings)

		ctx, cancel := context.WithCancel(t.Context())
		broken := settings
		broken.Progress = func(p sampling.Progress) {
			if 2*p.Done > whole.N() {
				cancel()
			}
		}
		partial, err := sampling.Run(ctx, model, broken)
		if !errors.Is(err, context.Canceled) || partial.Complete() {
			t.Fatalf("error %v after %d of %d calls", err, partial.N(), whole.N())
		}
		settings.Resume, err = sampling.Load(stored(t, partial, "partial"))
		must(t, err)
		calls.Store(0)
		resumed := run(t, model, settings)
		trial := whole.N() // the proposal's, which a resumed run repeats
		for range whole.Draws() {
			trial--
		}
		if made := int(calls.Load()); made > whole.N()-partial.N()+trial+64 {
			t.Errorf("resuming %d of %d took %d calls", partial.N(), whole.N(), made)
		}
		if got, want := figures(t, resumed), figures(t, whole); !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
		settings.Seed++
		_, err = sampling.Run(t.Context(), model, settings)
		wantError(t, err, "another run")
	}
}

func TestCheckpoint(t *testing.T) {
	errFull := errors.New("the disk is full")
	var saved *sampling.Sample
	_, err := sampling.Run(t.Context(), normal, sampling.Settings{
		N: 1000, Progress: func(sampling.Progress) { time.Sleep(100 * time.Millisecond) },
		Checkpoint: func(s *sampling.Sample) error { saved = s; return errFull },
	})
	if !errors.Is(err, errFull) || saved.N() == 0 || saved.Complete() {
		t.Errorf("error %v, with %d draws saved", err, saved.N())
	}
}

func TestExtend(t *testing.T) {
	model := linearParts(new(atomic.Int64))
	s, err := sampling.Load(stored(t, run(t, model, sampling.Settings{N: 2000, Proposal: aimedAtParts()}), "sample"))
	must(t, err)
	more, err := s.Extend(t.Context(), model, 98_000)
	must(t, err)
	before := get(t, s.ES, 0.99)
	agree(t, "ES", get(t, more.ES, 0.99), 8+5*es99, before.StdErr/5)
	if more.N() != 100_000 || s.N() != 2000 || !more.Complete() {
		t.Errorf("%d draws were extended to %d", s.N(), more.N())
	}
	if first := more.First(2000); get(t, first.ES, 0.99).Value != before.Value {
		t.Errorf("the first %d draws have changed", first.N())
	}
	_, err = s.Extend(t.Context(), partsModel(new(atomic.Int64), math.Abs, math.Abs), 1000)
	wantError(t, err, "another model")
}

// The files hold the two halves of a run of 600 draws of linearParts, and a
// binned shard of a run of floor(z). They must open in every later version.
func TestSampleVersion1Opens(t *testing.T) {
	s, err := sampling.Load("../testdata/formats/sample-v1-shard1.bin", "../testdata/formats/sample-v1-shard2.bin")
	must(t, err)
	all := figures(t, s)
	agree(t, "ES", all[1], 8+5*es99, 0.1)
	agree(t, "a part of ES", all[7], 10+1.8*es99, 0.3)
	if s.N() != 600 || !s.Complete() || len(s.Origin().Proposal.Components) != 1 {
		t.Errorf("the sample has %d draws from %+v", s.N(), s.Origin())
	}
	s, err = sampling.Load("../testdata/formats/sample-v1-binned.bin")
	must(t, err)
	agree(t, "binned P", get(t, s.TailProb, 1), 0.02275013, 0.0005)
}

// FuzzDecode mends the checksum of each input, so as to reach what lies behind it.
func FuzzDecode(f *testing.F) {
	for _, name := range []string{"shard1", "binned"} {
		data, err := os.ReadFile("../testdata/formats/sample-v1-" + name + ".bin")
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data[:len(data)-sha256.Size])
	}
	if data, err := os.ReadFile("../testdata/formats/sample-v2.bin"); err == nil {
		f.Add(data[:len(data)-sha256.Size])
	}
	tiny, _ := sampling.Run(f.Context(), linearParts(new(atomic.Int64)), sampling.Settings{N: 6})
	data, _ := tiny.MarshalBinary()
	f.Add(data[:len(data)-sha256.Size])
	f.Fuzz(func(t *testing.T, body []byte) {
		sum := sha256.Sum256(body)
		var s sampling.Sample
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := s.UnmarshalBinary(append(slices.Clip(body), sum[:]...))
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > 300*uint64(len(body))+32<<20 {
			t.Fatalf("%d bytes took %d to decode", len(body), used)
		}
		if err != nil {
			return
		}
		s.EC(0.9)
		s.TailProb(1)
		s.Contributions(t.Context(), 0.9)
		again, err := s.MarshalBinary()
		must(t, err)
		must(t, s.UnmarshalBinary(again))
	})
}
