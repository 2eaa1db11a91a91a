package ask

import (
	"runtime/debug"
	"testing"
)

func TestLibraryVersion(t *testing.T) {
	const path = "github.com/tailrisk-go/tailrisk"
	importer := func(dep debug.Module) *debug.BuildInfo {
		return &debug.BuildInfo{Main: debug.Module{Path: "example.com/bank", Version: "v9.0.0"}, Deps: []*debug.Module{&dep}}
	}
	for name, c := range map[string]struct {
		build *debug.BuildInfo
		want  string
	}{
		"no record": {nil, "(devel)"},
		"main":      {&debug.BuildInfo{Main: debug.Module{Path: path, Version: "v1.0.0"}}, "v1.0.0"},
		"imported":  {importer(debug.Module{Path: path, Version: "v1.1.0"}), "v1.1.0"},
		"replaced":  {importer(debug.Module{Path: path, Version: "v1.1.0", Replace: &debug.Module{Path: "../clone"}}), "(devel)"},
	} {
		if got := libraryVersion(c.build); got != c.want {
			t.Errorf("%s: version = %q, want %q", name, got, c.want)
		}
	}
}
