// Package solve finds the roots of estimating equations, and differentiates them.
//
// # Concepts
//
// [Columns] is a sparse matrix of model terms or controls, with a row x_k for each unit. Times some parameters λ it
// gives a linear predictor, η_k = x_k'λ. A [Function] h turns that, and the row's other data, into a value for the
// row. An [Equation] asks for the λ at which the weighted totals of h meet their targets:
//
//	G(λ) = Σ_k w_k c_k h(x_k'λ, data_k) − target = 0
//
// In a calibration h is the factor on the weights, and in a [Regression] it is the residual. A [JointEquation] is the
// same with several linear predictors, each with its own columns, parameters and value of h. One code serves both.
//
// The pieces are steps whose results are live, so they compose. An equation gives a vector of parameters,
// [Columns.Map] turns parameters into a value for each row, and [Columns.Totals] turns rows into a vector. A stage
// built of them gets replication and linearization without further code.
//
// # The derivative
//
// The root depends on the weights, the targets, the data and the terms, any of which may be live. G stays 0 as one of
// them, u, moves. So J dλ + (∂G/∂u) du = 0, where J = ∂G/∂λ is the Jacobian that Newton's method has factorized
// already. That is the implicit function theorem (as in Demnati and Rao 2005).
//
// Linearization runs backwards: it brings ∂θ/∂λ for some estimates θ, and wants ∂θ/∂u. One solution of a linear
// system, J'B = ∂θ/∂λ, serves every u:
//
//	∂θ/∂u = −(∂G/∂u)'B,  as in  ∂θ/∂w_k = −h_k c_k'B
//
// With θ = λ and h a residual, that is the influence value inside the usual sandwich. derivative.go has each case.
//
// # Files
//
// equation.go records the step, and solves it for the full sample and for replicates. newton.go iterates, and drift.go
// tells a root from one at infinity. factor.go, cross.go and lu.go form and factorize J, and blocks.go does so class
// by class. rows.go walks through the rows, which packed.go, patterns.go and repeated.go lay out for speed.
package solve
