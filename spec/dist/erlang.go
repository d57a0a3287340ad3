package dist

import "math"

// ErlangB is the probability that all servers are busy in a loss system with that offered load.
// It sums 1/B = Σ c! / ((c−j)! aʲ) until the terms vanish: positive terms only, and O(√c) near full load.
func ErlangB(load float64, servers int) float64 {
	if load < 1e-50 { // only the last term counts, and the others could overflow
		return math.Pow(load, float64(servers)) / math.Gamma(float64(servers)+1)
	}
	term, total, perLoad := 1.0, 1.0, 1/load
	// Four terms a turn, so that few multiplications wait for each other. Those past the last are 0.
	for k := float64(servers); k > 0 && term > total*1e-18; k -= 4 {
		first, third := k*perLoad, (k-2)*perLoad
		two, last := first*((k-1)*perLoad), third*((k-3)*perLoad)
		total += term * (first + two*(1+third+last))
		term *= two * last
	}
	return 1 / total
}

// ErlangC is the probability of waiting in M/M/c with that offered load; 1 if the queue is overloaded.
func ErlangC(load float64, servers int) float64 {
	c := float64(servers)
	if load >= c {
		return 1
	}
	b := ErlangB(load, servers)
	return c * b / (c - load + load*b)
}
