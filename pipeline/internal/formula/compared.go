package formula

import (
	"slices"

	"github.com/expr-lang/expr/ast"
)

// Side is one side of a comparison.
type Side struct {
	Source string
	// Shared says that it reads columns only through aggregates, so that all rows have one value.
	// Literal says that it reads none at all.
	Shared, Literal bool
}

// Compared returns the comparisons that a condition joins by "and", "or" and "not".
// It returns nothing for a source that does not parse.
func Compared(source string) [][2]Side {
	node, err := parse(source)
	if err != nil {
		return nil
	}
	return compared(node)
}

// IsComparison reports whether a source is one comparison, and so true or false whatever the data hold.
func IsComparison(source string) bool {
	node, err := parse(source)
	root, binary := node.(*ast.BinaryNode)
	if err != nil || !binary {
		return false
	}
	_, compares := comparisons[root.Operator]
	return compares
}

func compared(node ast.Node) [][2]Side {
	switch n := node.(type) {
	case *ast.UnaryNode:
		return compared(n.Node)
	case *ast.BinaryNode:
		switch n.Operator {
		case "&&", "||", "and", "or":
			return append(compared(n.Left), compared(n.Right)...)
		case "<", "<=", ">", ">=", "==", "!=":
			return [][2]Side{{sideOf(n.Left), sideOf(n.Right)}}
		case "in": // a list is no value, so the item stands in for it
			return [][2]Side{{sideOf(n.Left), {Source: n.Left.String(), Literal: true}}}
		}
	}
	return nil
}

func sideOf(node ast.Node) Side {
	var r reads
	ast.Walk(&node, &r)
	return Side{Source: node.String(), Shared: len(r.loose) == 0, Literal: len(r.loose) == 0 && !r.aggregated}
}

// reads collects the nodes that read a column outside any aggregate. Children are visited before their parent.
type reads struct {
	loose      []ast.Node
	aggregated bool
}

func (r *reads) Visit(node *ast.Node) {
	switch n := (*node).(type) {
	case *ast.IdentifierNode:
		r.loose = append(r.loose, n)
	case *ast.CallNode:
		name := calleeName(n)
		// With more arguments, min and max go by rows, and overall by groups.
		isAggregate := (IsAggregate(name) || name == Overall) && (len(n.Arguments) < 2 || name == "quantile")
		r.loose = slices.DeleteFunc(r.loose, func(read ast.Node) bool {
			return read == n.Callee || isAggregate && contains(n, read)
		})
		r.aggregated = r.aggregated || isAggregate
		if name == "column" || name == "weight_of" {
			r.loose = append(r.loose, n)
		}
	}
}

func contains(tree, node ast.Node) bool {
	return ast.Find(tree, func(inner ast.Node) bool { return inner == node }) != nil
}
