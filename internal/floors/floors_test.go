package floors

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const (
	module = "github.com/tailrisk-go/tailrisk"
	root   = "../.."
)

// floors places each package. A key that ends in a slash stands for all that
// lies beneath it.
var floors = map[string]int{
	"internal/":              0,
	"quantile":               1,
	"ci":                     1,
	"sampling/marginal":      1,
	"sampling/copula":        1,
	"sampling/path":          1,
	"sampling/models":        2,
	"sampling/proposals":     2,
	"splitting/markov":       2,
	"internal/sequential":    3,
	"internal/mixture":       3,
	"internal/noise":         3,
	"internal/pilot":         3,
	"internal/broken":        3,
	"internal/fit":           3,
	"internal/ladder":        3,
	"internal/tune":          3,
	"internal/surrogate":     3,
	"internal/shape":         3,
	"internal/paired":        3,
	"sampling/internal/":     3,
	"splitting/internal/":    3,
	"credit/internal/agency": 1,
	"credit/internal/basel":  1,
	"credit/internal/check":  1,
	"credit/portfolio":       2,
	"credit/report":          3,
	"credit/internal/":       5,
	"sampling":               4,
	"adaptive":               5,
	"splitting":              5,
	"condmc":                 5,
	"internal/lines":         6,
	"credit/internal/run":    6,
	"credit/internal/ask":    6,
	"credit":                 7,
	"credit/":                8,
	"examples/":              9,
}

// floorOf returns the floor of the package in dir, a path from the root.
func floorOf(dir string) (floor int, ok bool) {
	floor, ok = floors[dir]
	for ; !ok && dir != "."; dir = path.Dir(dir) {
		floor, ok = floors[path.Dir(dir)+"/"]
	}
	return floor, ok
}

// within reports whether the import path pkg is tree or lies beneath it.
func within(pkg, tree string) bool { return pkg == tree || strings.HasPrefix(pkg, tree+"/") }

// checkImport says why the package in dir may not import pkg outside its tests.
func checkImport(dir, pkg string) error {
	if dir == "." {
		return fmt.Errorf("the root package imports %s, but is only documentation", pkg)
	}
	example := within(dir, "examples")
	if pkg == "golang.org/x/exp/rand" && !example {
		return fmt.Errorf("%s imports the deprecated %s, which only tests and examples may", dir, pkg)
	}
	if !within(pkg, module) {
		return nil
	}
	target := strings.TrimPrefix(pkg, module+"/")
	from, _ := floorOf(dir)
	to, ok := floorOf(target)
	switch {
	case !ok:
		return fmt.Errorf("%s imports %s, which has no floor", dir, target)
	case example && within(target, "internal"):
		return fmt.Errorf("%s imports %s, which a user's program could not", dir, target)
	case to < from, to == from && strings.Contains(dir, "internal/") && strings.Contains(target, "internal/"):
		return nil
	}
	return fmt.Errorf("%s, on floor %d, imports %s, on floor %d", dir, from, target, to)
}

// imports returns what each package imports outside its tests, under any build
// tags, by directory.
func imports(t *testing.T) map[string][]string {
	t.Helper()
	tree := os.DirFS(root)
	byDir := map[string][]string{}
	err := fs.WalkDir(tree, ".", func(name string, d fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		base := d.Name()
		if d.IsDir() && name != "." && (base == "testdata" || base[0] == '.' || base[0] == '_') {
			return fs.SkipDir
		}
		if d.IsDir() || path.Ext(base) != ".go" || strings.HasSuffix(base, "_test.go") {
			return nil
		}
		src, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, src, parser.ImportsOnly)
		if err != nil {
			return err
		}
		pkgs := byDir[path.Dir(name)]
		for _, spec := range file.Imports {
			pkg, err := strconv.Unquote(spec.Path.Value)
			if err != nil {
				return err
			}
			if !slices.Contains(pkgs, pkg) {
				pkgs = append(pkgs, pkg)
			}
		}
		byDir[path.Dir(name)] = pkgs
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Contains(byDir["credit"], module+"/sampling") {
		t.Fatal("the walk missed that credit imports sampling")
	}
	return byDir
}

func TestImportsGoDown(t *testing.T) {
	for dir, pkgs := range imports(t) {
		if _, ok := floorOf(dir); !ok && dir != "." {
			t.Errorf("%s has no floor", dir)
			continue
		}
		for _, pkg := range pkgs {
			if err := checkImport(dir, pkg); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestCheckImport(t *testing.T) {
	for _, c := range []struct {
		dir, pkg string
		allowed  bool
	}{
		{"credit", module + "/adaptive", true},
		{"sampling", module + "/sampling/copula", true},
		{"internal/a", module + "/internal/b", true},
		{"credit/html", module + "/credit", true},
		{"credit/internal/a", module + "/credit/internal/b", true},
		{"credit/internal/a", module + "/credit", false},
		{"examples/a", "golang.org/x/exp/rand", true},
		{"sampling", module + "/adaptive", false},
		{"quantile", module + "/ci", false},
		{"internal/a", module + "/ci", false},
		{"credit", module + "/credit/html", false},
		{"credit", module + "/util", false},
		{"examples/a", module + "/internal/text", false},
		{"internal/a", "golang.org/x/exp/rand", false},
		{".", "fmt", false},
	} {
		if err := checkImport(c.dir, c.pkg); (err == nil) != c.allowed {
			t.Errorf("checkImport(%q, %q) = %v, want allowed = %v", c.dir, c.pkg, err, c.allowed)
		}
	}
}

// output runs a command at the root and returns what it printed.
func output(name string, args ...string) (string, error) {
	var stderr strings.Builder
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Stderr = root, &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w: %s", cmd, err, &stderr)
	}
	return string(out), nil
}

// light lists the packages that compile nothing heavy beyond gonum.
var light = []string{"quantile", "ci", "sampling", "sampling/marginal", "sampling/copula", "sampling/path", "adaptive", "splitting", "condmc"}

func TestLibraryCompilesLittle(t *testing.T) {
	args := []string{"list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}"}
	for dir := range imports(t) {
		if slices.Contains(light, dir) {
			args = append(args, "./"+dir)
		}
	}
	out, err := output("go", args...)
	if err != nil {
		t.Fatal(err)
	}
	pkgs := strings.Fields(out)
	if !slices.Contains(pkgs, module+"/internal/text") {
		t.Fatalf("go list missed a known dependency: %v", pkgs)
	}
	for _, pkg := range pkgs {
		allowed := slices.ContainsFunc([]string{module, "gonum.org/v1/gonum", "golang.org/x", "github.com/google/renameio"}, func(tree string) bool { return within(pkg, tree) })
		if !allowed || pkg == "golang.org/x/exp/rand" {
			t.Errorf("the light packages compile %s", pkg)
		}
	}
}

func TestTopLevel(t *testing.T) {
	allowed := []string{"testdata", "docs", "go.mod", "go.sum", "README.md", "CHANGELOG.md", "CONTRIBUTING.md", "LICENSE", "doc.go", "bench_test.go"}
	for dir := range floors {
		top, _, _ := strings.Cut(dir, "/")
		allowed = append(allowed, top)
	}
	// Only tracked files count: a user may keep a portfolio in their clone.
	out, err := output("git", "ls-files", "-z")
	if err != nil || out == "" {
		t.Skipf("git lists no files here (error: %v)", err)
	}
	for name := range strings.SplitSeq(strings.TrimSuffix(out, "\x00"), "\x00") {
		if top, _, _ := strings.Cut(name, "/"); top[0] != '.' && !slices.Contains(allowed, top) {
			t.Errorf("%s does not belong at the top level", top)
			allowed = append(allowed, top) // name a folder once
		}
	}
}
