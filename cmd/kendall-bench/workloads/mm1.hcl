# 50 million jobs through M/M/1 at load 0.9, with every standard result.

queue "a" {
  arrival = poisson(0.9)
  service = exponential(1)
  method  = "simulate"
  simulation {
    jobs         = 5000000
    replications = 10
    warmup_jobs  = 10000
  }
}
