package dist

// ErlangB is the probability that all servers are busy in a loss system with that offered load.
// It sums 1/B = Σ c! / ((c−j)! aʲ) until the terms vanish: positive terms only, and O(√c) near full load.
func ErlangB(load float64, servers int) float64 {
	if load == 0 {
		return step(servers == 0)
	}
	term, total, perLoad := 1.0, 1.0, 1/load
	for k := float64(servers); k > 0 && term > total*1e-18; k-- {
		term *= k * perLoad
		total += term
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
