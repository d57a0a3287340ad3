package model

import "github.com/kendall-queueing/kendall/spec/dist"

// Shaper is a token bucket or a leaky bucket.
type Shaper struct {
	Address     string
	Leaky       bool
	Arrival     dist.Process
	Size        dist.Series // bits; nil if unset
	CountsBits  bool        // Rate and Burst are in bits, not jobs
	Rate        float64
	Burst       float64 // 0 if unset
	WaitingRoom int     // or Unlimited
	Tick        float64 // 0 for continuous credit
	TickOffset  float64
	Simulation  Simulation
}

// Departures is the process of jobs that leave a queue or a shaper. Exactly one of the two is set.
// It has no stream of its own: the simulator runs the upstream block together with the one it feeds.
type Departures struct {
	Queue      *Queue
	Shaper     *Shaper
	Throughput float64 // of the upstream block, from its own solution
	Estimated  bool    // Throughput is known only by simulation
}

// Rate is the upstream block's throughput.
func (d *Departures) Rate() float64 { return d.Throughput }

// Gaps is nil: the gaps are known only by simulation.
func (d *Departures) Gaps() dist.Distribution { return nil }

// Instants is nil: see the type's comment.
func (d *Departures) Instants(*dist.Rand) dist.Stream { return nil }
