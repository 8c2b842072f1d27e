// Package table is the stage that estimates figures by domain, compares them and tests them.
//
// # How a standard error comes about
//
// Every sampled row has a multiplier a_k = 1 on its design weight, and every stage above has recorded how its output
// follows from its input (package live). A column with such a record, or lineage, is live, and each link is a step.
// A table goes on in the same way. Package estimate records a mean, say, as two weighted sums and a division.
// The table's figures are therefore a known function θ of the multipliers.
//
// Replicates run that function again at other multipliers. Linearization runs it backwards, by the chain rule:
//
//  1. The division and the sums give ∂θ/∂w_k = (y_k − ȳ)/N̂ by the final weights, and ∂θ/∂y_k = w_k/N̂ by any
//     imputed y.
//
//  2. Each calibration, response model or imputation passes that on to its own inputs, and adds the effect of a row
//     on its fitted parameters (package solve). A calibration thus turns y into a residual.
//
//  3. What reaches the multipliers is z_k = ∂θ/∂a_k. To first order θ errs as the total Σ z_k does, so the design's
//     variance of that total is θ's. With z_hi the sum of z in PSU i, of the n_h in stratum h, it is at its simplest
//
//     Σ_h (1 − f_h) n_h/(n_h − 1) Σ_i (z_hi − z̄_h)².
//
// Nonresponse and imputation add back what the correction 1 − f_h must not shrink (package impute shows how).
//
// The table itself does none of this. [plan.sets] records the estimates, and [stage.Run.Measure] hands them to the
// variance method of the nearest variance stage, or to linearization. That pulls the gradient back and applies the
// formula, in stages/internal/methods. The figures come back with their degrees of freedom, and get intervals here.
//
// A quantile, or a condition on an estimate, jumps and has no derivative. Package estimate puts a line in its place.
//
// # The parts
//
//   - An entry is one of the spec's `estimates`.
//   - A source is one completed data set. There are several after a multiple imputation.
//   - The grid divides the rows into cells by the table's keys, each a factor. A grouping joins cells into domains:
//     there is one for the `by` columns, and one for each margin. A place is one domain of one grouping.
//   - The plan holds those, and a slot for each row of the table. It lists all that has to be measured.
//   - A batch is as many entries as are measured at once.
//   - The sheet is the rows with their intervals and flags. Differences and tests read it, for tables of their own.
//   - The trail follows each overall estimate through the weights of the stages above, for the report.
//
// The formulas are in docs/methods/estimators.md.
package table
