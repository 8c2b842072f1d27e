package live

// Held returns a column that replicates compute as they do v, and that linearization takes as fixed. It lets a jump
// through which would else be refused, at the price of the variance that it hides. warning tells the user of that.
func Held(stage string, v *Var, warning string) *Var {
	return Apply(stage, heldStep{warning: warning}, len(v.values), v)
}

// heldStep ends a pull-back, which also leaves out the steps that depend on the sample through nothing else.
type heldStep struct {
	Alias
	warning string
}

// Held returns the warning of each column on the tape that linearization takes as fixed.
func (t *Tape) Held() (warnings []string) {
	for held := range Find[heldStep](t.Linear()) {
		warnings = append(warnings, held.warning)
	}
	return warnings
}
