package stage

import (
	"encoding/json"
	"math"
)

// Diagnostics is what a stage reports about itself, in diagnostics.json and the report.
// The report can be published, so nothing here identifies a unit or gives a suppressed figure.
type Diagnostics struct {
	// Weights is filled in for every stage that sets weights.
	Weights      *WeightSummary `json:"weights,omitempty"`
	Facts        []Fact         `json:"facts,omitempty"`
	Iterations   int            `json:"iterations,omitempty"`
	Targets      []Target       `json:"targets,omitempty"`
	Classes      []Class        `json:"classes,omitempty"`
	Coefficients []Coefficient  `json:"coefficients,omitempty"`
	Trail        []TrailPoint   `json:"trail,omitempty"`
	Listings     []Listing      `json:"listings,omitempty"`
	Timeline     *Timeline      `json:"timeline,omitempty"`
}

// Timeline says that a key of the stage's main result is time. The report draws each estimate along it.
type Timeline struct {
	Column string `json:"column"`
	// Periods are its levels, from the earliest.
	Periods []string `json:"periods"`
}

// Figure is a number that may be absent. JSON has null for one that is not finite.
type Figure float64

// MarshalJSON implements [json.Marshaler].
func (f Figure) MarshalJSON() ([]byte, error) {
	if notFinite(float64(f)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(f))
}

// UnmarshalJSON implements [json.Unmarshaler].
func (f *Figure) UnmarshalJSON(text []byte) error {
	*f = Figure(math.NaN())
	return json.Unmarshal(text, (*float64)(f))
}

// Fact is one named number or word, such as the response rate or the method.
type Fact struct {
	Name   string  `json:"name"`
	Number *Figure `json:"number,omitempty"`
	Text   string  `json:"text,omitempty"`
}

// Number adds a fact that is a number.
func (d *Diagnostics) Number(name string, value float64) {
	d.Facts = append(d.Facts, Fact{Name: name, Number: new(Figure(value))})
}

// Text adds a fact that is text.
func (d *Diagnostics) Text(name, text string) {
	d.Facts = append(d.Facts, Fact{Name: name, Text: text})
}

// Target sets a control total beside the weighted totals before and after the stage.
type Target struct {
	Control string `json:"control"`
	Level   string `json:"level,omitempty"`
	// Rows counts the rows with a weight that contribute.
	Rows   int    `json:"rows"`
	Target Figure `json:"target"`
	Before Figure `json:"before"`
	After  Figure `json:"after"`
	// Gap is After − Target, relative to the target, or to the sum of absolute values if that is larger.
	Gap Figure `json:"gap"`
	// Approximate says that the stage does not aim to meet the target exactly.
	Approximate bool `json:"approximate,omitempty"`
	// Private says that the totals would tell of one unit, though several rows contribute.
	Private bool `json:"private,omitempty"`
}

// TellsOfUnit reports whether the totals are kept out of the published files.
func (t Target) TellsOfUnit() bool { return t.Rows == 1 || t.Private }

// Class is a group of rows that share a factor or a pool of donors.
type Class struct {
	Name        string `json:"name"`
	Rows        int    `json:"rows"`
	Respondents int    `json:"respondents"`
	// WeightedRate is the respondents' share of the class's incoming weight.
	WeightedRate Figure `json:"weighted_rate"`
	// Factor is the class's weight after the stage over its respondents' weight before, or NaN.
	Factor Figure `json:"factor"`
}

// Coefficient is a fitted parameter.
type Coefficient struct {
	Term     string `json:"term"`
	Estimate Figure `json:"estimate"`
}

// TrailPoint is an overall estimate, recomputed with the weights of an earlier stage.
type TrailPoint struct {
	Statistic string `json:"statistic"`
	Level     string `json:"level,omitempty"`
	Stage     string `json:"stage"`
	Estimate  Figure `json:"estimate"`
}

// Listing is any other small table, such as the cells that were merged.
type Listing struct {
	Title   string     `json:"title"`
	Columns []string   `json:"columns"`
	Rows    [][]string `json:"rows"`
}
