// Prints what the packages in the given folders export. A changed signature breaks a caller, so lines have types.
package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"log"
	"os"
	"path/filepath"
	"strings"
)

func main() {
	for _, folder := range os.Args[1:] {
		paths, err := filepath.Glob(filepath.Join(folder, "*.go"))
		if err != nil {
			log.Fatal(err)
		}
		for _, path := range paths {
			if !strings.HasSuffix(path, "_test.go") {
				printFile(path)
			}
		}
	}
}

func printFile(path string) {
	file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
	if err != nil {
		log.Fatal(err)
	}
	ast.FileExports(file)
	prefix := file.Name.Name + "."
	ast.Inspect(file, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.FuncDecl:
			printFunction(prefix, node)
		case *ast.TypeSpec:
			printType(prefix+node.Name.Name, node.Type)
		case *ast.ValueSpec:
			for _, name := range node.Names {
				fmt.Println(prefix + name.Name)
			}
		default:
			return true
		}
		return false
	})
}

func printFunction(prefix string, function *ast.FuncDecl) {
	if function.Recv != nil {
		receiver := strings.TrimPrefix(typesOf(function.Recv), "*")
		if !ast.IsExported(receiver) {
			return
		}
		prefix += receiver + "."
	}
	fmt.Printf("%s%s(%s) (%s)\n", prefix, function.Name, typesOf(function.Type.Params), typesOf(function.Type.Results))
}

func printType(path string, definition ast.Expr) {
	fmt.Println(path)
	var members []*ast.Field
	switch definition := definition.(type) {
	case *ast.StructType:
		members = definition.Fields.List
	case *ast.InterfaceType:
		members = definition.Methods.List
	}
	for _, member := range members {
		if len(member.Names) == 0 {
			fmt.Println(path, "embeds", types.ExprString(member.Type))
		}
		for _, name := range member.Names {
			fmt.Println(path+"."+name.Name, types.ExprString(member.Type))
		}
	}
}

// typesOf leaves out the names of parameters, which no caller uses.
func typesOf(fields *ast.FieldList) string {
	if fields == nil {
		return ""
	}
	var all []string
	for _, field := range fields.List {
		for range max(len(field.Names), 1) {
			all = append(all, types.ExprString(field.Type))
		}
	}
	return strings.Join(all, ", ")
}
