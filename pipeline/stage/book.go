package stage

// Book says how a [Table] is laid out as a banner book, and has the wording that its rows lack.
//
// The table's rows go by question, then by answer, and then by group: first the whole sample, and then the groups
// of each banner column. The roles of its keys are statistic, level, and domain twice.
type Book struct {
	Banner    []BookBanner   `json:"banner,omitempty"`
	Questions []BookQuestion `json:"questions"`
	// Lettered says that the groups were tested against each other.
	Lettered bool `json:"lettered,omitempty"`
	// Confidence is the level of the intervals.
	Confidence float64 `json:"confidence"`
}

// BookBanner is a column whose levels are groups across the page.
type BookBanner struct {
	Title string `json:"title"`
	// Letters has that of each of its groups.
	Letters []string `json:"letters"`
}

// BookQuestion is one question, or one item of a grid.
type BookQuestion struct {
	// Title is its wording, if it has any.
	Title string `json:"title,omitempty"`
	// Grid numbers from 1 the grid that it is an item of, and GridTitle is that one's wording.
	Grid      int    `json:"grid,omitempty"`
	GridTitle string `json:"grid_title,omitempty"`
	// Stem is what the labels of its answers all begin with. A layout leaves it out of them.
	Stem string `json:"stem,omitempty"`
	// Where is the condition on who was asked, unless all were. Base says that in words, if the spec does.
	Where string `json:"where,omitempty"`
	Base  string `json:"base,omitempty"`
	// Answers counts its answers. The last Nets of them each join some of the others.
	Answers int `json:"answers"`
	Nets    int `json:"nets,omitempty"`
	// Mean says that its one answer is a mean, and Several that a person may give more than one.
	Mean    bool `json:"mean,omitempty"`
	Several bool `json:"several,omitempty"`
}
