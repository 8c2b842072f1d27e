package formula

import (
	"slices"

	"github.com/expr-lang/expr/ast"
)

// Mentioned is what an expression might read.
type Mentioned struct {
	// Columns holds every name that could be a column, the whole source first.
	Columns []string
	// Stages holds the arguments of weight_of.
	Stages []string
	// Nil says that it holds nil, and so can be missing where none of its columns is.
	Nil bool
	// Lags says that it calls lag, and so can be missing where a row has no earlier one.
	Lags bool
	// OnlyEarlier holds those of Columns that stand nowhere but inside lag.
	OnlyEarlier []string
}

// Mentions lists what an expression or a model term might read. It passes over syntax errors.
func Mentions(source string) Mentioned {
	m := &mentions{Mentioned: Mentioned{Columns: []string{source}}, callees: map[ast.Node]bool{}}
	for _, factor := range SplitTerm(source) {
		m.add(factor)
		if node, err := parse(factor); err == nil {
			ast.Walk(&node, m)
		}
	}
	for _, identifier := range m.names() {
		m.add(identifier.Value)
	}
	if m.Lags {
		m.OnlyEarlier = onlyEarlier(source, m.Columns)
	}
	return m.Mentioned
}

// onlyEarlier returns the columns that source no longer mentions once its calls of lag are taken out.
func onlyEarlier(source string, columns []string) []string {
	now := &mentions{callees: map[ast.Node]bool{}}
	for _, factor := range SplitTerm(source) {
		if node, err := parse(factor); err == nil {
			ast.Walk(&node, lagRemover{})
			ast.Walk(&node, now)
		} else {
			now.add(factor)
		}
	}
	for _, identifier := range now.names() {
		now.add(identifier.Value)
	}
	isReadNow := func(name string) bool { return slices.Contains(now.Columns, name) }
	return slices.DeleteFunc(slices.Clone(columns[1:]), isReadNow)
}

// lagRemover is the visitor that puts nil in place of each call of lag.
type lagRemover struct{}

func (lagRemover) Visit(node *ast.Node) {
	if call, isCall := (*node).(*ast.CallNode); isCall && calleeName(call) == "lag" {
		*node = &ast.NilNode{}
	}
}

// names returns the identifiers that name no function.
func (m *mentions) names() []*ast.IdentifierNode {
	return slices.DeleteFunc(m.identifiers, func(n *ast.IdentifierNode) bool { return m.callees[n] })
}

// mentions is the visitor that fills a [Mentioned]. A function's name is an identifier too, until its call is visited.
type mentions struct {
	Mentioned
	identifiers []*ast.IdentifierNode
	callees     map[ast.Node]bool
}

func (m *mentions) add(column string) {
	if !slices.Contains(m.Columns, column) {
		m.Columns = append(m.Columns, column)
	}
}

func (m *mentions) Visit(node *ast.Node) {
	switch n := (*node).(type) {
	case *ast.IdentifierNode:
		m.identifiers = append(m.identifiers, n)
	case *ast.NilNode:
		m.Nil = true
	case *ast.CallNode:
		m.callees[n.Callee] = true
		text, isQuoted := quotedArgument(n)
		switch {
		case calleeName(n) == "lag":
			m.Lags = true
		case isQuoted && calleeName(n) == "column":
			m.add(text)
		case isQuoted && calleeName(n) == "weight_of":
			m.Stages = append(m.Stages, text)
		}
	}
}
