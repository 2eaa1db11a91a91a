package sampling_test

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/tailrisk-go/tailrisk/sampling"
)

func TestPanicsInCallbacksAreErrors(t *testing.T) {
	_, err := sampling.Run(t.Context(), normal, sampling.Settings{Progress: func(sampling.Progress) { panic("boom") }})
	wantError(t, err, "Progress panicked: boom")
	_, err = sampling.Run(t.Context(), normal, sampling.Settings{Checkpoint: func(*sampling.Sample) error { panic("boom") }})
	wantError(t, err, "Checkpoint panicked: boom")
}

func TestLoadLooksBeforeItReads(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the files would not be sparse")
	}
	for start, want := range map[string]string{"id,ead,pd,lgd": "not a stored sample", "tailrisk-sample\n": "over the limit"} {
		path := filepath.Join(t.TempDir(), "huge")
		must(t, os.WriteFile(path, []byte(start), 0o666))
		must(t, os.Truncate(path, 20<<30))
		_, err := sampling.Load(path)
		wantError(t, err, want)
	}
}
