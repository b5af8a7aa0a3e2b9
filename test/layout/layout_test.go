// Package layout holds the source to the limits of docs/architecture.md that no linter checks.
package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"
)

const maxMethods = 80

// typeName is a type, and the name of its package.
type typeName struct{ pkg, name string }

// types holds the methods that each type declares, and the types that it embeds.
type types struct {
	methods  map[typeName][]string
	embedded map[typeName][]typeName
}

// nameOf returns the type that an expression in pkg refers to.
func nameOf(pkg string, expr ast.Expr) typeName {
	switch expr := expr.(type) {
	case *ast.StarExpr:
		return nameOf(pkg, expr.X)
	case *ast.IndexExpr:
		return nameOf(pkg, expr.X)
	case *ast.IndexListExpr:
		return nameOf(pkg, expr.X)
	case *ast.SelectorExpr:
		return typeName{nameOf(pkg, expr.X).name, expr.Sel.Name}
	case *ast.Ident:
		return typeName{pkg, expr.Name}
	}
	return typeName{}
}

func (all types) add(file *ast.File) {
	pkg := file.Name.Name
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.FuncDecl:
			if node.Recv != nil {
				owner := nameOf(pkg, node.Recv.List[0].Type)
				all.methods[owner] = append(all.methods[owner], node.Name.Name)
			}
		case *ast.TypeSpec:
			if fields, isStruct := node.Type.(*ast.StructType); isStruct {
				owner := typeName{pkg, node.Name.Name}
				for _, field := range fields.Fields.List {
					if len(field.Names) == 0 {
						all.embedded[owner] = append(all.embedded[owner], nameOf(pkg, field.Type))
					}
				}
			}
		}
	}
}

// collect adds the methods of a type, and those that it gets by embedding.
func (all types) collect(owner typeName, into map[string]bool) map[string]bool {
	for _, method := range all.methods[owner] {
		into[method] = true
	}
	for _, inner := range all.embedded[owner] {
		all.collect(inner, into)
	}
	return into
}

func TestNoTypeHasTooManyMethods(t *testing.T) {
	all := types{map[typeName][]string{}, map[typeName][]typeName{}}
	err := filepath.WalkDir("../..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err == nil {
			all.add(file)
		}
		return err
	})
	if err != nil || len(all.methods[typeName{"engine", "Folder"}]) == 0 {
		t.Fatalf("the source was not read: %v", err)
	}
	for owner := range all.methods {
		if n := len(all.collect(owner, map[string]bool{})); n > maxMethods {
			t.Errorf("%s.%s has %d methods; give a part of its job to a type of its own", owner.pkg, owner.name, n)
		}
	}
}
