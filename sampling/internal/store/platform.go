package store

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"

	"github.com/tailrisk-go/tailrisk/internal/text"
	"golang.org/x/sys/cpu"
)

// Platform describes, a line each, what decides a run's bits besides its model
// and its settings.
var Platform = sync.OnceValue(func() string {
	build := runtime.Version()
	if info, ok := debug.ReadBuildInfo(); ok {
		build += " " + info.Main.Version
		for _, m := range info.Deps {
			if m.Path == "github.com/tailrisk-go/tailrisk" {
				build += " tailrisk " + m.Version
			}
		}
		for _, s := range info.Settings {
			if s.Key == "-tags" || s.Key == "GOAMD64" {
				build += " " + s.Key + "=" + s.Value
			}
		}
	}
	kind := runtime.GOARCH
	if kind == "amd64" {
		kind += fmt.Sprintf(", AVX2 %v, FMA %v", cpu.X86.HasAVX2, cpu.X86.HasFMA)
	}
	return "build: " + build + "\nkind of CPU: " + kind
})

// difference names the first line in which two descriptions differ, if both
// have it in the form "name: value". Otherwise it returns "".
func difference(theirs, ours string) string {
	others := strings.Split(ours, "\n")
	for i, line := range strings.Split(theirs, "\n") {
		if i >= len(others) {
			break
		}
		if line == others[i] {
			continue
		}
		name, value, _ := strings.Cut(line, ": ")
		if other, ok := strings.CutPrefix(others[i], name+": "); ok {
			return text.Visible(fmt.Sprintf("its %.100s is %.100s, not %.100s", name, value, other))
		}
		break
	}
	return ""
}
