package ask

import "runtime/debug"

// libraryVersion finds this module in a build, which may be nil. Like the go
// command, it calls a copy with no version "(devel)".
func libraryVersion(build *debug.BuildInfo) string {
	const path, unversioned = "github.com/tailrisk-go/tailrisk", "(devel)"
	if build == nil {
		return unversioned
	}
	for _, m := range append([]*debug.Module{&build.Main}, build.Deps...) {
		if m.Path != path {
			continue
		}
		if m.Replace != nil {
			m = m.Replace
		}
		if m.Version != "" {
			return m.Version
		}
	}
	return unversioned
}
