// Package stages lists the built-in stage types.
package stages

import (
	"svypipe/pipeline/stage"
	"svypipe/stages/calibration"
	"svypipe/stages/check"
	"svypipe/stages/crosstabs"
	"svypipe/stages/data"
	"svypipe/stages/design"
	"svypipe/stages/export"
	"svypipe/stages/impute"
	"svypipe/stages/members"
	"svypipe/stages/program"
	"svypipe/stages/psadjust"
	"svypipe/stages/regression"
	"svypipe/stages/rescale"
	"svypipe/stages/response"
	"svypipe/stages/share"
	"svypipe/stages/stack"
	"svypipe/stages/supplied"
	"svypipe/stages/table"
	"svypipe/stages/trim"
	"svypipe/stages/unpivot"
	"svypipe/stages/variance"
	"svypipe/stages/winsorize"
)

// All returns the built-in plugins, in the order in which a chain usually has them.
// A program with stage types of its own appends them to this list.
func All() []stage.Plugin {
	return []stage.Plugin{
		// Data.
		data.Derive,
		data.Filter,
		data.Join,
		stack.Plugin,
		unpivot.Plugin,
		program.Plugin,
		// Weights.
		design.Plugin,
		response.Eligibility,
		response.Propensity,
		calibration.Response,
		calibration.Calibration,
		trim.Plugin,
		rescale.Plugin,
		share.Plugin,
		members.Plugin,
		// Models.
		impute.Plugin,
		supplied.Plugin,
		winsorize.Plugin,
		psadjust.Plugin,
		// Results.
		variance.Plugin,
		table.Plugin,
		crosstabs.Plugin,
		regression.Plugin,
		check.Plugin,
		export.Plugin,
	}
}
