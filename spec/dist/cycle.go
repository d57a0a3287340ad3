package dist

// Cycle is a series of recorded values that repeats for ever. A run starts at a value drawn at random, so the series is
// stationary. Unlike a recording's, its values go to the admitted jobs in turn.
type Cycle struct{ Of *Recorded }

func (s *Cycle) Marginal() IID { return s.Of.Marginal() }

func (s *Cycle) Values(r *Rand) Stream { return &cycleRun{s.Of, r.IntN(len(s.Of.Data))} }

type cycleRun struct {
	*Recorded
	next int
}

func (c *cycleRun) Next() float64 {
	x := c.Data[c.next] * c.Factor
	c.next = (c.next + 1) % len(c.Data)
	return x
}

// cyclicProcess is the arrivals whose gaps are a Cycle.
type cyclicProcess struct{ Cycle *Cycle }

func (p cyclicProcess) Rate() float64           { return 1 / Mean(p.Cycle) }
func (p cyclicProcess) Gaps() Distribution      { return p.Cycle.Marginal() }
func (p cyclicProcess) Instants(r *Rand) Stream { return &runningSum{terms: p.Cycle.Values(r)} }

type runningSum struct {
	terms Stream
	sum   float64
}

func (s *runningSum) Next() float64 {
	s.sum += s.terms.Next()
	return s.sum
}

// recordingOf gives the recorded values that a series consists of, or nil.
func recordingOf(s Series) *Recorded {
	if cycle, ok := s.(*Cycle); ok {
		return cycle.Of
	}
	recorded, _ := s.(*Recorded)
	return recorded
}
