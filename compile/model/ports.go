package model

import (
	"cmp"
	"math"
	"slices"

	"github.com/kendall-queueing/kendall/spec/dist"
)

// RED is random early detection. Each arrival updates a moving average of the jobs that it finds present, and is then
// dropped at random, independently of the others.
type RED struct {
	Min, Max    float64 // of the average, in jobs
	Probability float64 // of a drop just below Max
	Weight      float64 // of the latest count in the average; 1 for no averaging
}

// DropProbability is 0 up to Min, rises in a straight line towards Probability at Max, and is 1 from there.
func (r *RED) DropProbability(average float64) float64 {
	switch {
	case average >= r.Max:
		return 1
	case average <= r.Min:
		return 0
	}
	return r.Probability * (average - r.Min) / (r.Max - r.Min)
}

// CoDel drops jobs from the head of a line once their waits have stayed at Target or above for Interval, as in RFC 8289.
type CoDel struct {
	Target, Interval float64
}

// DropsEarly says whether jobs can be lost although there is room for them.
func (f *Facility) DropsEarly() bool { return f.RED != nil || f.CoDel != nil }

// QueuesFairly says whether each class has a line of its own, and the lines share the servers by weight.
func (f *Facility) QueuesFairly() bool { return f.Discipline == WFQ || f.Discipline == DRR }

// SharesByClass says whether each class is sure of its weight's part of the servers, however many jobs the others have.
// That holds under fair queueing and generalized processor sharing, unless no job ever waits.
func (f *Facility) SharesByClass() bool {
	return (f.QueuesFairly() || f.Discipline == GPS) && f.Servers != Unlimited
}

// Ranks says whether the discipline serves the classes by their priorities.
func (f *Facility) Ranks() bool { return f.Discipline == Priority || f.QueuesFairly() }

// PriorityOf gives the priority of a class here. Under fair queueing, the classes without one go last.
func (f *Facility) PriorityOf(c *Class) int {
	if c.Priority == 0 && f.QueuesFairly() {
		return Unlimited
	}
	if f.Discipline == GPS {
		return 0
	}
	return c.Priority
}

// WeightOrOne is the class's weight, which is 1 if unset.
func (c *Class) WeightOrOne() float64 { return cmp.Or(c.Weight, 1) }

// Discriminates says whether jobs can get unequal shares of the processor, by their classes.
func (f *Facility) Discriminates(classes []Class) bool {
	if !f.SharesProcessor() || f.Servers == Unlimited {
		return false
	}
	return slices.ContainsFunc(classes, func(c Class) bool {
		return c.WeightOrOne() != classes[0].WeightOrOne() || f.Discipline == GPS && c.Name != classes[0].Name
	})
}

// Discriminates says whether the jobs that reach a station can get unequal shares of its processor.
func (r *Routes) Discriminates(station int) bool {
	f := &r.Network.Stations[station].Facility
	if !f.SharesProcessor() {
		return false
	}
	_, classes := r.classesAt(station)
	return f.Discriminates(classes)
}

// paceOf gives the Pace of a class whose jobs have the given work.
func (f *Facility) paceOf(c *Class, work dist.IID) float64 {
	cost := work.Mean()
	if sizes := c.Sizes(); f.Discipline == DRR && sizes != nil {
		cost = dist.Mean(sizes)
	}
	return c.WeightOrOne() / cost
}

// competingRate is the rate of the jobs of flow a that can keep the servers from flow b. Under fair queueing a flow of
// the same priority gets no further ahead than its pace allows, so b is stable exactly if these jobs leave it room.
func (f *Facility) competingRate(a, b *Flow) float64 {
	if !f.SharesByClass() || a.Priority != b.Priority {
		return a.Rate
	}
	ratio := a.Pace / b.Pace
	if math.IsNaN(ratio) { // The mean costs are both 0, or both infinite.
		ratio = 1
	}
	if math.IsInf(ratio, 1) {
		return a.Rate
	}
	return min(a.Rate, b.Rate*ratio)
}
