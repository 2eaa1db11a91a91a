package manual

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"regexp"
	"strings"
	"testing"
)

// citation matches code that begins `package.Name` or `package.Type.Member`.
var citation = regexp.MustCompile("^`([a-z/]+)\\.(\\w+(?:\\.\\w+)?)")

// declarations returns the names that each package declares, its tests included.
// A package goes by its folder, and a public one by its own name too.
func declarations(t *testing.T) map[string]map[string]bool {
	t.Helper()
	packages := map[string]map[string]bool{}
	var all []promotion
	byName := map[string][]map[string]bool{} // internal packages too
	err := fs.WalkDir(tree, ".", func(name string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.IsDir() && name != "." && d.Name()[0] == '.':
			return fs.SkipDir
		case path.Ext(name) != ".go":
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, read(t, name), parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		dir := path.Dir(name)
		if packages[dir] == nil {
			packages[dir] = map[string]bool{}
			byName[path.Base(dir)] = append(byName[path.Base(dir)], packages[dir])
		}
		if !strings.HasPrefix(dir, "internal/") && !strings.HasPrefix(dir, "examples/") {
			packages[path.Base(dir)] = packages[dir]
		}
		all = append(all, declare(packages[dir], file)...)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	for range 3 { // an alias of a type that embeds one that embeds another
		for _, p := range all {
			p.apply(byName)
		}
	}
	return packages
}

// A promotion gives a type the members of another, which it embeds or is defined by.
type promotion struct {
	names map[string]bool // of its package
	owner string
	from  ast.Expr
}

func (p promotion) apply(byName map[string][]map[string]bool) {
	sources, from := []map[string]bool{p.names}, p.from
	if pointer, ok := from.(*ast.StarExpr); ok {
		from = pointer.X
	}
	if qualified, ok := from.(*ast.SelectorExpr); ok {
		sources, from = byName[typeName(qualified.X)], qualified.Sel
	}
	id, ok := from.(*ast.Ident)
	if !ok {
		return
	}
	for _, names := range sources {
		for name := range names {
			if member, ok := strings.CutPrefix(name, id.Name+"."); ok {
				p.names[p.owner+"."+member] = true
			}
		}
	}
}

// declare adds a file's top-level names, and its methods and fields as Type.Member.
func declare(names map[string]bool, file *ast.File) (promotions []promotion) {
	var owner string
	ast.Inspect(file, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.FuncDecl:
			name := n.Name.Name
			if n.Recv != nil {
				name = typeName(n.Recv.List[0].Type) + "." + name
			}
			names[name] = true
		case *ast.ValueSpec:
			for _, id := range n.Names {
				names[id.Name] = true
			}
		case *ast.Field:
			for _, id := range n.Names {
				names[owner+"."+id.Name] = true
			}
			if n.Names == nil {
				promotions = append(promotions, promotion{names, owner, n.Type})
			}
		case *ast.TypeSpec:
			owner, names[n.Name.Name] = n.Name.Name, true
			promotions = append(promotions, promotion{names, owner, n.Type})
			return true
		default:
			return true
		}
		return false
	})
	return promotions
}

func typeName(receiver ast.Expr) string {
	for n := range ast.Preorder(receiver) {
		if id, ok := n.(*ast.Ident); ok {
			return id.Name
		}
	}
	return ""
}

func TestCitedNamesExist(t *testing.T) {
	packages := declarations(t)
	for _, page := range pages(t) {
		// Elsewhere a qualifier may be a variable, a file or another module's package.
		strict, tests := page == "docs/papers.md", 0
		for _, span := range code.FindAllString(prose(t, page), -1) {
			m := citation.FindStringSubmatch(span)
			if m == nil {
				if strict && strings.HasPrefix(span, "`Test") {
					t.Errorf("%s cites %s without its package", page, span)
				}
				continue
			}
			names, name := packages[m[1]], m[2]
			if !strict && (names == nil || isExtension.MatchString(name)) {
				continue
			}
			if !names[name] {
				t.Errorf("%s cites %s.%s, which does not exist", page, m[1], name)
			}
			if strings.HasPrefix(name, "Test") {
				tests++
			}
		}
		if strict && tests == 0 {
			t.Errorf("%s cites no tests", page)
		}
	}
}

var isExtension = regexp.MustCompile(`^(bin|csv|exe|go|html|json|md|svg|xlsx)$`)
