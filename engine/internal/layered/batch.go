package layered

import (
	"math"

	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/replicate"
)

// visits says how often some steps visit over each link, if none fails.
type visits map[*link]visitCount

// visitCount is a mean number of visits, and how many of them are under way at once.
type visitCount struct{ total, atOnce float64 }

// then adds the visits of steps that follow, and are taken some times on average.
func (v visits) then(times float64, next visits) {
	for k, c := range next {
		v[k] = visitCount{v[k].total + times*c.total, max(v[k].atOnce, min(1, times)*c.atOnce)}
	}
}

// add adds the visits of a branch, which is taken with some probability.
func (v visits) add(p float64, branch visits) {
	for k, c := range branch {
		v[k] = visitCount{v[k].total + p*c.total, v[k].atOnce + p*c.atOnce}
	}
}

// burst is a step whose visits to a resource come at the same time.
type burst struct {
	node
	// pairs is the mean number of ordered pairs of such visits over each link.
	pairs map[*link]float64
}

func (n burst) flow(f flow) {
	for k, pairs := range n.pairs {
		k.pairs += f.rate * pairs
	}
	n.node.flow(f)
}

// together makes a burst of a node whose parts run at the same time, and gives the visits of all of them.
func together(n node, parts []visits) (burst, visits) {
	all, pairs := visits{}, map[*link]float64{}
	for _, part := range parts {
		all.add(1, part)
	}
	for _, part := range parts {
		for k, c := range part {
			pairs[k] += c.total * (all[k].atOnce - c.atOnce)
		}
	}
	return burst{n, pairs}, all
}

// level is the state of one copy of a resource with n batches present, which is from (n − 1) m + 1 to n m visits
// for batches of m. It leaves that state when m visits have ended.
type level struct {
	speed float64 // the work done each second, in batches
	// waiting and gone are the mean numbers of the batches' visits that wait and that have ended, over m.
	waiting, gone float64
}

// level gives the state with n batches, from a table that solveQueue empties.
func (r *resource) level(n int) level {
	for k := len(r.levels); k <= n; k++ {
		var time, waiting, present float64
		r.eachCount(k, func(visits, span float64) {
			time += span
			present += span * visits
			waiting += span * max(0, visits-r.capacity)
		})
		r.levels = append(r.levels, level{replicate.Ratio(1, time), replicate.Ratio(waiting, time) / r.batch, float64(k) - replicate.Ratio(present, time)/r.batch})
	}
	return r.levels[n]
}

// eachCount gives each number of visits that n batches pass through, and the time for which it lasts.
func (r *resource) eachCount(n int, visit func(visits, span float64)) {
	from, to := max(0, float64(n-1)*r.batch), float64(n)*r.batch
	if from >= r.capacity {
		visit((from+to+1)/2, r.batch/r.speed(to))
		return
	}
	for from < to {
		visits := math.Floor(from) + 1
		visit(visits, (min(to, visits)-from)/r.speed(visits))
		from = visits
	}
}

// speed is the work that one copy does each second with some visits present.
func (r *resource) speed(visits float64) float64 {
	busy := min(visits, r.capacity)
	switch {
	case r.holder != nil:
		return r.holder.speedAt(busy)
	case r.order == model.PS:
		return busy
	}
	return busy / max(tiny, r.hold.mean())
}

// places is the number of batches that one copy serves at once.
func (r *resource) places() float64 { return r.capacity / r.batch }

// siblings is the mean number of visits of one request that come to a copy together, over this link or through its holder.
func (k *link) siblings() float64 {
	together := 1 + replicate.Ratio(k.pairs, k.rate)
	if above := k.holder.resource; above != nil {
		together *= min(above.capacity, above.siblings)
	}
	return 1 + (together-1)/float64(k.fanOut())
}

// crowding is the mean time that some visits which come together lose to one another, in service times.
func (r *resource) crowding(visits float64) float64 {
	excess := max(0, visits-r.capacity)
	return excess * (excess + 1) / (2 * visits * r.capacity)
}
