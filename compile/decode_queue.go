package compile

import (
	"errors"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// defaultQueue is a queue before its block is read.
var defaultQueue = model.Queue{Facility: model.NewFacility()}

func (d *blockDecoder) queue() *model.Queue {
	storage := d.storage
	q, b := &storage.queue, d.task.body
	*q = defaultQueue
	q.Address = d.address
	storage.first[0] = model.Class{}
	for name := range d.attributes(b) {
		if name == "when_full" {
			q.PushesOut = model.WhenFull(d.word()) == model.PushOut
		} else if !d.class(name, &storage.first[0]) && !d.facility(name, b, &q.Facility) {
			d.common(name)
		}
	}
	if len(b.children) > 0 {
		d.retry(b, &storage.first[0])
		d.batch(b, &q.Facility)
		d.earlyDrops(b, &q.Facility)
		d.declared(b, "class")
		d.children(b, "class", func(name string, b *body) {
			class := storage.first[0]
			class.Name = name
			for name := range d.attributes(b) {
				if !d.class(name, &class) && !d.classOwn(name, &class) {
					d.notDecoded()
				}
			}
			d.retry(b, &class)
			q.Classes = append(q.Classes, class)
		})
	}
	if q.Classes == nil {
		q.Classes = storage.first[:]
	}
	q.Simulation = d.simulation()
	return q
}

// class reads the attribute if it is one of a class, and says whether it was.
func (d *decoder) class(name string, c *model.Class) bool {
	switch name {
	case "arrival":
		c.Arrival = d.process()
	case "service":
		if d.value.Kind == expr.List {
			c.Service = d.seriesOrList()
			c.ServiceFactor = nil
			break
		}
		var err error
		d.units |= d.value.UnitSource(unit.Time)
		c.Service, c.ServiceFactor, err = d.value.ServiceTimes()
		d.fail(err)
		d.bareService = d.bareService || d.value.IsBareColumn()
	case "size":
		c.Size = d.seriesOrList()
	case "priority":
		c.Priority = d.count()
	case "weight":
		c.Weight = d.amount()
	case "balk":
		c.Balk = d.balk()
	default:
		return false
	}
	return true
}

// facility reads the attribute if it is one of a facility, and says whether it was.
func (d *decoder) facility(name string, b *body, f *model.Facility) bool {
	switch name {
	case "servers":
		f.Servers, f.ServersSchedule = d.countOverTime()
	case "capacity":
		f.Capacity = d.count()
		d.oneLimit(f)
	case "waiting_room":
		f.WaitingRoom = d.count()
		d.oneLimit(f)
	case "capacity_size":
		f.CapacitySize = d.amount()
	case "bandwidth":
		f.Bandwidth, f.BandwidthSchedule = d.amountOverTime(d.value, unit.Bandwidth, false)
	case "population":
		f.Population = d.count()
	case "discipline":
		f.Discipline = model.Discipline(d.word())
	case "preemption":
		f.Preemption = model.Preemption(d.word())
	case "quantum":
		d.quantum(b, f)
	case "vacation":
		f.Vacation = d.distribution()
	case "vacation_policy":
		f.SingleVacation = d.word() == "single"
	case "patience":
		f.Patience = d.distribution()
	case "speed":
		f.Speed = d.amounts(unit.None, false)
	case "dispatch":
		f.Dispatch = model.Dispatch(d.word())
	case "choices":
		f.Choices = d.count()
	case "multiplexing":
		f.Multiplexing = model.Multiplexing(d.word())
	case "channels":
		f.Channels = d.count()
	case "slot":
		f.Slot = d.amount()
	case "processing":
		f.Processing = d.amount()
	case "propagation":
		f.Propagation = d.amount()
	default:
		return false
	}
	return true
}

func (d *decoder) oneLimit(f *model.Facility) {
	if f.Capacity != model.Unlimited && f.WaitingRoom != model.Unlimited {
		d.fail(expr.Mismatch("capacity and waiting_room cannot both be set; capacity is servers + waiting_room, so keep one"))
	}
}

// amounts reads a list of one or more amounts.
func (d *decoder) amounts(dim unit.Dim, zero bool) (list []float64) {
	for _, item := range d.itemsOf(d.value) {
		list = append(list, d.amountOf(item, dim, zero))
	}
	if list == nil && d.value.Kind == expr.List {
		d.fail(errors.New("the list is empty; give at least one value"))
	}
	return list
}

func (d *blockDecoder) shaper() *model.Shaper {
	s := &model.Shaper{Address: d.address, WaitingRoom: model.Unlimited}
	for name := range d.attributes(d.task.body) {
		switch name {
		case "kind":
			s.Leaky = d.word() == "leaky_bucket"
		case "arrival":
			s.Arrival = d.process()
		case "size":
			s.Size = d.seriesOrList()
		case "rate":
			dim := unit.Rate
			s.CountsBits = d.value.ApplySuffix(unit.Bandwidth).Dim == unit.Bandwidth
			if s.CountsBits {
				dim = unit.Bandwidth
			}
			s.Rate, s.RateSchedule = d.amountOverTime(d.value, dim, false)
		case "burst", "peak_rate", "peak_burst": // read below, since their dimensions depend on the rate's
		case "waiting_room":
			s.WaitingRoom = d.count()
		case "tick":
			s.Tick = d.amount()
		case "tick_offset":
			s.TickOffset = d.amount()
		default:
			d.common(name)
		}
	}
	s.Burst = d.credit(s, "burst", unit.Size, unit.None)
	s.PeakRate = d.credit(s, "peak_rate", unit.Bandwidth, unit.Rate)
	s.PeakBurst = d.credit(s, "peak_burst", unit.Size, unit.None)
	s.Simulation = d.simulation()
	return s
}
