package model

// Transient asks for a model's behaviour over time. Exactly one of the four models is set.
type Transient struct {
	Address string
	Queue   *Queue
	Network *Network
	Chain   *Chain
	Net     *Net

	Times []float64 // finite and not negative, in the user's order; steps for a discrete chain
	Start int       // jobs in the queue at time 0
	// Hidden states at time 0, counted from 0; -1 for the stationary distribution.
	ArrivalState, ServiceState int
	Simulation                 Simulation
}
