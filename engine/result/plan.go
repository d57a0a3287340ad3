package result

// Step is one task of a plan.
type Step struct {
	Address string
	// Method and Reason are empty for a task that solves nothing.
	Method, Reason string
	Notation       string
	Reads          []int // indexes of earlier steps
}
