# 5 million jobs and 50 million station visits through a ring of ten stations with feedback: the general event kernel.

network "ring" {
  method = "simulate"
  simulation {
    jobs         = 500000
    replications = 10
    warmup_jobs  = 10000
  }
  station "s0" {
    arrival = poisson(0.07)
    service = exponential(1)
    route   = { s1 = 0.6, s3 = 0.3 }
  }
  station "s1" {
    arrival = poisson(0.07)
    service = exponential(1)
    route   = { s2 = 0.6, s4 = 0.3 }
  }
  station "s2" {
    arrival = poisson(0.07)
    service = exponential(1)
    route   = { s3 = 0.6, s5 = 0.3 }
  }
  station "s3" {
    arrival = poisson(0.07)
    service = exponential(1)
    route   = { s4 = 0.6, s6 = 0.3 }
  }
  station "s4" {
    arrival = poisson(0.07)
    service = exponential(1)
    route   = { s5 = 0.6, s7 = 0.3 }
  }
  station "s5" {
    arrival = poisson(0.07)
    service = exponential(1)
    route   = { s6 = 0.6, s8 = 0.3 }
  }
  station "s6" {
    arrival = poisson(0.07)
    service = exponential(1)
    route   = { s7 = 0.6, s9 = 0.3 }
  }
  station "s7" {
    arrival = poisson(0.07)
    service = exponential(1)
    route   = { s8 = 0.6, s0 = 0.3 }
  }
  station "s8" {
    arrival = poisson(0.07)
    service = exponential(1)
    route   = { s9 = 0.6, s1 = 0.3 }
  }
  station "s9" {
    arrival = poisson(0.07)
    service = exponential(1)
    route   = { s0 = 0.6, s2 = 0.3 }
  }
}
