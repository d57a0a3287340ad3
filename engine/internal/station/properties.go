package station

import (
	"math"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/numeric/distmath"
	"github.com/kendall-queueing/kendall/spec/dist"
)

// serviceOf gives the distribution of class i's service times, or nil if they are not independent.
func serviceOf(q *model.Queue, i int) dist.IID {
	service, _ := q.Classes[i].Work(q.Bandwidth).(dist.IID)
	return service
}

// commonExponentialMean gives the mean service time if all classes have the same exponential service, or else
// 0.
func commonExponentialMean(q *model.Queue) (mean float64) {
	for i := range q.Classes {
		e, ok := q.Classes[i].Work(q.Bandwidth).(dist.Exponential)
		if !ok || i > 0 && math.Abs(e.Scale-mean) > 1e-14*mean {
			return 0
		}
		mean = e.Scale
	}
	return mean
}

// checkServiceSpecified says why some class's service distribution cannot be used beyond two moments.
func checkServiceSpecified(q *model.Queue) string {
	for i := range q.Classes {
		if why := distmath.WhyUnspecified(serviceOf(q, i)); why != "" {
			return why
		}
	}
	return ""
}

// effectiveDiscipline gives the discipline and preemption in effect. Priorities that are all equal are FIFO.
func effectiveDiscipline(q *model.Queue) (model.Discipline, model.Preemption) {
	if q.Discipline != model.Priority {
		return q.Discipline, q.Preemption
	}
	for i := range q.Classes {
		if q.Classes[i].Priority != q.Classes[0].Priority {
			return model.Priority, q.Preemption
		}
	}
	return model.FIFO, model.NoPreemption
}

func isFIFO(q *model.Queue) bool {
	discipline, _ := effectiveDiscipline(q)
	return discipline == model.FIFO
}

// losesWork reports whether preemption discards work. Drawing an exponential time afresh discards none,
// since the rest of the interrupted time has the same distribution.
func losesWork(q *model.Queue) bool {
	switch _, preemption := effectiveDiscipline(q); preemption {
	case model.NoPreemption, model.Resume:
		return false
	case model.Resample:
		for i := range q.Classes {
			if _, exponential := serviceOf(q, i).(dist.Exponential); !exponential {
				return true
			}
		}
		return false
	default:
		return true
	}
}

// ignoresClassAndSize reports whether the order of service ignores both the class and the length of a job, and
// loses no work.
func ignoresClassAndSize(q *model.Queue) bool {
	switch discipline, _ := effectiveDiscipline(q); discipline {
	case model.FIFO, model.LIFO, model.SIRO, model.PS, model.RoundRobin:
		return !losesWork(q)
	default:
		return false
	}
}

// obliviousNonPreemptive reports whether the next job is chosen without regard to its class or length, and is
// then served to completion. All such disciplines give the same distribution of the number of jobs.
func obliviousNonPreemptive(q *model.Queue) bool {
	discipline, preemption := effectiveDiscipline(q)
	return discipline == model.FIFO || discipline == model.SIRO || discipline == model.LIFO && preemption == model.NoPreemption
}

// checkServiceMeans requires a finite mean service time above 0 of every class. The service times
// must be independent.
func checkServiceMeans(q *model.Queue) string {
	for i := range q.Classes {
		if mean := serviceOf(q, i).Mean(); mean == 0 || math.IsInf(mean, 1) {
			return "a mean service time is 0 or infinite"
		}
	}
	return ""
}

// poissonArrivals reports whether every class arrives as a Poisson process.
func poissonArrivals(q *model.Queue) bool {
	for i := range q.Classes {
		if _, poisson := q.Classes[i].Arrival.(dist.Poisson); !poisson {
			return false
		}
	}
	return true
}

// independentService reports whether the service times of every class are independent.
func independentService(q *model.Queue) bool {
	for i := range q.Classes {
		if serviceOf(q, i) == nil {
			return false
		}
	}
	return true
}

// totalTraffic gives the total arrival rate, the mean service time, and each class's share of the arrivals.
func totalTraffic(q *model.Queue) (rate, mean float64, weights []float64) {
	weights = normalized(len(q.Classes), func(i int) float64 { return q.Classes[i].Arrival.Rate() })
	for i, weight := range weights {
		rate += q.Classes[i].Arrival.Rate()
		mean += weight * serviceOf(q, i).Mean()
	}
	return rate, mean, weights
}

// neverWaits reports whether every admitted job has a server to itself, because the room or the
// population is no larger than the number of servers.
func neverWaits(q *model.Queue) bool {
	enoughServers := q.Servers >= q.Room() || q.Population > 0 && q.Servers >= q.Population
	return enoughServers && q.Preemption == model.NoPreemption
}

// departuresAreMarkovian reports whether the rate of departures depends on the number of jobs alone.
func departuresAreMarkovian(q *model.Queue) bool {
	return commonExponentialMean(q) > 0 && (ignoresClassAndSize(q) || neverWaits(q))
}
