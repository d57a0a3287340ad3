package model

import "github.com/kendall-queueing/kendall/spec/dist"

// Place is a place of a Petri net with its initial tokens.
type Place struct {
	Name   string
	Tokens int
}

// Arc joins a transition and the place with the given index. Its weight is at least 1.
type Arc struct{ Place, Weight int }

// Transition is a transition of a Petri net. At most one of Rate, Delay and Weight is set.
type Transition struct {
	Name                   string
	Input, Output, Inhibit []Arc
	Rate                   float64
	Servers                int // at least 1, or Unlimited
	Delay                  dist.IID
	Weight                 float64
	Priority               int  // with Weight: 1 fires first; 0 if unset
	Off                    bool // its rate or weight is 0, so it never fires

	RateSchedule *dist.Schedule // nil if the rate is constant; otherwise Rate holds its peak
	DelaySeries  dist.Series    // nil if the delays are independent; otherwise Delay holds their distribution
}

// Net is a Petri net.
type Net struct {
	Address     string
	Places      []Place
	Transitions []Transition
	MaxStates   int   // 0 if unset
	Up          []Arc // the system works while each of these places holds its Weight of tokens or more; nil if unset
	Groups      []int // the places whose tokens name a marking's group; nil if unset
	Decomposed  bool  // a solver that works on groups is asked for
	Simulation  Simulation
}
