# One queue: what a run costs before any real work.

queue "desk" {
  arrival = poisson("135/h")
  service = exponential("2min")
  servers = 8
}
