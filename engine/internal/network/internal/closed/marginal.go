package closed

import (
	"errors"
	"math/bits"
	"slices"

	"github.com/kendall-queueing/kendall/compile/model"
)

const (
	// maxOpenTerms and maxOpenWork bound the table of a queue that open jobs share, which has no last entry.
	maxOpenTerms, maxOpenWork = 4e6, 4e8
	// openTail is the probability beyond the end of such a table.
	openTail = 1e-18
	// negligible is the probability below which the end of any table is cut off.
	negligible = 1e-100
)

// ErrCrowded says that open jobs load a center so heavily that its distribution cannot be tabulated.
var ErrCrowded = errors.New("open classes load a shared station too heavily to tabulate its queue")

// Marginal holds the distributions of the number of jobs at one center.
type Marginal struct {
	// Seen[r] is that of all jobs, as an arriving job of chain r finds them. The last is that over time.
	Seen [][]float64
	// Chain[r] is that of the jobs of chain r, over time.
	Chain [][]float64

	throughput []float64
}

// marginal weighs each split of the population between a center and the rest of the network.
func (l *lattice) marginal(rest []wide, c *Center, jobs int) (*Marginal, error) {
	chains, last := len(l.population), len(rest)-1
	alone := l.alone(c, jobs)
	// byTotal[r][k] sums, over the ways to have k closed jobs here, the multinomial × Π Demand^n × rest.
	byTotal, byChain := make([][]wide, chains+1), make([][]wide, chains)
	for r := range byTotal {
		byTotal[r] = make([]wide, jobs+1)
	}
	for r := range byChain {
		byChain[r] = make([]wide, l.population[r]+1)
	}
	ways, n := make([]wide, len(rest)), make([]int, chains)
	ways[0] = one
	for point := range ways {
		k := 0
		for _, count := range n {
			k += count
		}
		if point > 0 {
			r := bits.TrailingZeros32(l.present[point])
			ways[point] = ways[point-l.stride[r]].scaled(c.Demand[r] * float64(k) / float64(n[r]))
		}
		weight := ways[point].times(rest[last-point])
		byTotal[chains][k] = byTotal[chains][k].plus(weight, 1)
		weight = weight.times(alone[k])
		for r, count := range n {
			byChain[r][count] = byChain[r][count].plus(weight, 1)
			if count < l.population[r] {
				byTotal[r][k] = byTotal[r][k].plus(ways[point].times(rest[last-point-l.stride[r]]), 1)
			}
		}
		next(n, l.population)
	}
	m := &Marginal{}
	whole := dot(byTotal[chains], alone)
	for r := range chains {
		m.throughput = append(m.throughput, dot(byTotal[r], alone).over(whole))
		m.Chain = append(m.Chain, normalized(byChain[r]))
	}
	counts, err := l.withOpenJobs(c, byTotal, alone)
	for _, weights := range counts {
		m.Seen = append(m.Seen, normalized(weights))
	}
	return m, err
}

// alone gives the center's own factor for each number of closed jobs, summed over any number of open ones.
func (l *lattice) alone(c *Center, jobs int) []wide {
	factors := make([]wide, jobs+1)
	factors[0] = one
	if c.Open > 0 && c.depth(jobs) != model.Unlimited {
		single := Center{Demand: []float64{1}, Open: c.Open, Servers: c.Servers, Speed: c.Speed}
		return newLattice(l.ctx, []int{jobs}).join(factors, &single, jobs)
	}
	for k := 1; k <= jobs; k++ {
		factors[k] = factors[k-1].scaled(1 / c.Pace(k))
	}
	return factors
}

// withOpenJobs turns weights by the number k of closed jobs into weights by the number j of all jobs,
// through the factor C(j, k) Open^(j−k) / (α₁ ⋯ αⱼ), which Pascal's rule builds row by row.
func (l *lattice) withOpenJobs(c *Center, byTotal [][]wide, alone []wide) ([][]wide, error) {
	if c.Open == 0 {
		for _, weights := range byTotal {
			for k := range weights {
				weights[k] = weights[k].times(alone[k])
			}
		}
		return byTotal, l.ctx.Err()
	}
	counts, sums := make([][]wide, len(byTotal)), make([]wide, len(byTotal))
	row := make([]wide, len(alone))
	row[0] = one
	for j := 0; j < maxOpenTerms && j*len(row)*len(byTotal) < maxOpenWork && l.ctx.Err() == nil; j++ {
		// From here on each term is at most ratio times the one before.
		pace := c.Pace(j + 1)
		ratio := c.Open / pace * float64(j+1) / float64(j+2-len(row))
		done := j >= len(row) && j >= len(c.Speed) && ratio < 1
		for r, weights := range byTotal {
			term := dot(weights, row)
			counts[r], sums[r] = append(counts[r], term), sums[r].plus(term, 1)
			done = done && term.over(sums[r]) < openTail*(1-ratio)
		}
		if done {
			return counts, nil
		}
		for k := min(j+1, len(row)-1); k > 0; k-- {
			row[k] = row[k].scaled(c.Open/pace).plus(row[k-1], 1/pace)
		}
		row[0] = row[0].scaled(c.Open / pace)
	}
	if err := l.ctx.Err(); err != nil {
		return nil, err
	}
	return nil, ErrCrowded
}

// crowd is the mean value step: a job that finds j others is then one of j + 1, who share the speed.
func (c *Center) crowd(found []float64) Crowd {
	var crowd Crowd
	for j, p := range found {
		served := min(j+1, c.Servers)
		crowd.Serving += p * float64(served) / c.Pace(j+1)
		crowd.Waiting += p * float64(j+1-served) / c.Pace(j+1)
		if j >= c.Servers {
			crowd.Delayed = min(1, crowd.Delayed+p)
		}
	}
	return crowd
}

func dot(a, b []wide) wide {
	var sum wide
	for k := range a {
		sum = sum.plus(a[k].times(b[k]), 1)
	}
	return sum
}

func normalized(weights []wide) []float64 {
	var sum wide
	for _, w := range weights {
		sum = sum.plus(w, 1)
	}
	p := make([]float64, len(weights))
	for k, w := range weights {
		p[k] = w.over(sum)
	}
	end := len(p)
	for end > 1 && p[end-1] < negligible {
		end--
	}
	return slices.Clone(p[:end])
}
