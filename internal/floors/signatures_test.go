package floors

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// internalTypes returns the types of internal packages that a file shows in its exported
// functions, types, fields and variables.
func internalTypes(file *ast.File) (shown []string) {
	var internal []string
	for _, spec := range file.Imports {
		pkg := strings.Trim(spec.Path.Value, `"`)
		if spec.Name != nil && strings.Contains(pkg, "/internal/") {
			internal = append(internal, spec.Name.Name)
		} else if strings.Contains(pkg, "/internal/") {
			internal = append(internal, path.Base(pkg))
		}
	}
	file.Decls = slices.DeleteFunc(file.Decls, func(d ast.Decl) bool {
		f, ok := d.(*ast.FuncDecl)
		return ok && f.Recv != nil && !receiverIsExported(f)
	})
	ast.FileExports(file)
	ast.Inspect(file, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.BlockStmt:
			return false
		case *ast.SelectorExpr:
			if pkg, ok := n.X.(*ast.Ident); ok && slices.Contains(internal, pkg.Name) {
				shown = append(shown, pkg.Name+"."+n.Sel.Name)
			}
		}
		return true
	})
	return shown
}

func receiverIsExported(f *ast.FuncDecl) bool {
	for n := range ast.Preorder(f.Recv.List[0].Type) {
		if id, ok := n.(*ast.Ident); ok {
			return id.IsExported()
		}
	}
	return false
}

func TestPublicPackagesShowNoInternalType(t *testing.T) {
	for dir, pkgs := range imports(t) {
		if strings.Contains(dir, "internal") || within(dir, "examples") {
			continue
		}
		if slices.Contains(pkgs, "unsafe") {
			t.Errorf("%s imports unsafe", dir)
		}
		names, _ := filepath.Glob(filepath.Join(root, dir, "*.go")) // the pattern is well formed
		for _, name := range names {
			file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
			if err != nil {
				t.Fatal(err)
			}
			if shown := internalTypes(file); shown != nil && !strings.HasSuffix(name, "_test.go") {
				t.Errorf("%s shows %v", name, shown)
			}
		}
	}
}

func TestInternalTypes(t *testing.T) {
	const source = `package p
import "m/internal/x"
type T struct { A x.Field; b x.Private }
type u struct { C x.Hidden }
func (u) M(x.Hidden) {}
func F(x.Argument) { x.Body() }`
	file, err := parser.ParseFile(token.NewFileSet(), "", source, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := internalTypes(file), []string{"x.Field", "x.Argument"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
