package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/x/beamx"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/sampling"
)

var prismPath = flag.String("prism", "", "`path` of a prism program, to test against as a separate server")

var small = job{N: 20_000, Shards: 5, Level: 0.999, Seed: math.MaxUint64 - 1}

func TestMain(m *testing.M) {
	register.DoFn3x1[context.Context, []byte, func(shard), error](&flakyFn{})
	register.Emitter1[shard]()
	flag.Parse()
	beam.Init()
	m.Run()
}

// isolated skips the test unless Prism would be out of the network's reach, and
// returns a path for its result.
func isolated(t *testing.T) string {
	t.Helper()
	interfaces, err := net.Interfaces()
	if err != nil {
		t.Fatal(err)
	}
	for _, i := range interfaces {
		if i.Flags&net.FlagLoopback == 0 {
			t.Skipf("Prism would listen on %s without authentication: run ./loopback-only go test", i.Name)
		}
	}
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir) // each job leaves a file there
	return filepath.Join(dir, "merged.sample")
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// checkSame compares got, to the bit, with the job run in one piece.
func checkSame(t *testing.T, got *sampling.Sample, j job) {
	t.Helper()
	want := must(adaptive.Run(t.Context(), must(newModel()), adaptive.Settings{N: j.N, Level: j.Level, Seed: j.Seed, Blocks: j.Shards}))
	if !got.Complete() || got.N() != j.N {
		t.Errorf("complete: %v, with %d calls, want all %d", got.Complete(), got.N(), j.N)
	}
	bits := func(s *sampling.Sample) (b []uint64) {
		for loss, logRatio := range s.Draws() {
			b = append(b, math.Float64bits(loss), math.Float64bits(logRatio))
		}
		return b
	}
	if !slices.Equal(bits(got), bits(want)) {
		t.Error("the draws differ from the single run's")
	}
	figures := func(s *sampling.Sample) []ci.Estimate {
		e := []ci.Estimate{must(s.VaR(j.Level)), must(s.ES(j.Level)), must(s.EC(j.Level))}
		for _, c := range must(s.Contributions(t.Context(), j.Level)) {
			e = append(e, c.VaR, c.ES)
		}
		return e
	}
	if g, w := figures(got), figures(want); !reflect.DeepEqual(g, w) {
		t.Errorf("VaR, ES, EC and contributions = %v, want %v", g, w)
	}
}

func TestEqualsSingleRun(t *testing.T) {
	for name, j := range map[string]job{
		"few shards":  small,
		"many shards": {N: 20_000, Shards: 70, Level: 0.99, Seed: 1},
		"binned":      {N: 300_000, Shards: 32, Level: 0.999, Seed: 2},
	} {
		t.Run(name, func(t *testing.T) {
			checkSame(t, must(run(t.Context(), j, isolated(t))), j)
		})
	}
}

func TestSeparateServer(t *testing.T) {
	out := isolated(t)
	if *prismPath == "" {
		t.Skip("needs -prism, from go build github.com/apache/beam/sdks/v2/go/cmd/prism")
	}
	l := must(net.Listen("tcp", "127.0.0.1:0"))
	address := l.Addr().(*net.TCPAddr)
	l.Close()
	server := exec.Command(*prismPath, fmt.Sprint("-job_port=", address.Port), "-serve_http=false", "-idle_shutdown_timeout=60s")
	var log strings.Builder
	server.Stdout, server.Stderr = &log, &log
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	endpoint, environment := *jobopts.Endpoint, *jobopts.EnvironmentType
	*jobopts.Endpoint, *jobopts.EnvironmentType = address.String(), "LOOPBACK"
	defer func() {
		*jobopts.Endpoint, *jobopts.EnvironmentType = endpoint, environment
		server.Process.Kill()
		server.Wait()
		if !strings.Contains(log.String(), "job-001") {
			t.Errorf("the server did not log the job:\n%s", &log)
		}
	}()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	checkSame(t, must(run(ctx, small, out)), small) // Beam waits for the server
}

// flakyFn draws all the shards as one bundle, whose model fails part of the way
// through the third. Prism never retries a bundle, so with Retry this does it in
// the runner's place, and in the worst way: the failed try's output is kept.
type flakyFn struct {
	Draw  drawFn
	Retry bool
}

var delivered atomic.Int64

func (f *flakyFn) ProcessElement(ctx context.Context, _ []byte, emit func(shard)) error {
	bundle := func(failAt int) error {
		draw := f.Draw
		if err := draw.Setup(); err != nil {
			return err
		}
		for i := 1; i <= draw.Job.Shards; i++ {
			if i == failAt {
				draw.model = failingAfter(draw.model, 2000)
			}
			sh, err := draw.ProcessElement(ctx, i)
			if err != nil {
				return err
			}
			emit(sh)
			delivered.Add(1)
		}
		return nil
	}
	if err := bundle(3); err == nil || !f.Retry {
		return err
	}
	return bundle(0)
}

func failingAfter(model sampling.Model, calls int) sampling.Model {
	spec := must(sampling.SpecOf(model))
	evaluate := must(spec.NewEvaluator())
	spec.NewEvaluator = func() (sampling.Evaluator, error) {
		return func(ctx context.Context, b *sampling.Batch) error {
			calls -= len(b.Z)
			if calls < 0 {
				return errors.New("the pricer went away")
			}
			return evaluate(ctx, b)
		}, nil
	}
	return sampling.New(spec)
}

func runFlaky(ctx context.Context, retry bool, out string) error {
	delivered.Store(0)
	p, s := beam.NewPipelineWithRoot()
	merge(s, beam.ParDo(s, &flakyFn{*must(tune(ctx, small)), retry}, beam.Impulse(s)), out)
	return beamx.Run(ctx, p)
}

func TestRetriedBundleCountsOnce(t *testing.T) {
	out := isolated(t)
	if err := runFlaky(t.Context(), true, out); err != nil {
		t.Fatal(err)
	}
	if got, want := int(delivered.Load()), small.Shards+2; got != want {
		t.Errorf("%d shards were delivered, want %d: the first two twice", got, want)
	}
	checkSame(t, must(sampling.Load(out)), small)
}

func TestFailedBundleLeavesNoResult(t *testing.T) {
	out := isolated(t)
	if err := runFlaky(t.Context(), false, out); err == nil || !strings.Contains(err.Error(), "the pricer went away") {
		t.Errorf("error = %v, want the model's", err)
	}
	if got := delivered.Load(); got != 2 {
		t.Errorf("%d shards were delivered, want 2: if Prism now retries, test with its own retries", got)
	}
	if _, err := os.Stat(out); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("looking for the result: %v, want no such file", err)
	}
}

func TestOlderResultIsRefused(t *testing.T) {
	ctx, out := t.Context(), filepath.Join(t.TempDir(), "merged.sample")
	if err := must(adaptive.Run(ctx, must(newModel()), adaptive.Settings{N: 5000, Level: 0.99, Seed: 1})).Save(out); err != nil {
		t.Fatal(err)
	}
	for seed, wantErr := range map[uint64]bool{1: false, 2: true} {
		draw := must(tune(ctx, job{N: 5000, Level: 0.99, Seed: seed}))
		if _, err := result(ctx, must(filesystem.New(ctx, out)), out, draw.Proposal); (err != nil) != wantErr {
			t.Errorf("seed %d, with the file of seed 1: error = %v", seed, err)
		}
	}
}

func TestReport(t *testing.T) {
	s := must(adaptive.Run(t.Context(), must(newModel()), adaptive.Settings{N: 5000, Level: 0.99}))
	var got strings.Builder
	if err := report(&got, s, 0.99); err != nil {
		t.Fatal(err)
	}
	for name, e := range map[string]ci.Estimate{"VaR ": must(s.VaR(0.99)), "ES  ": must(s.ES(0.99)), "EC  ": must(s.EC(0.99))} {
		if !strings.Contains(got.String(), name+e.String()) {
			t.Errorf("the report lacks %s%v:\n%s", name, e, &got)
		}
	}
}
