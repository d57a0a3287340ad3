report {
  title       = "One shared line, or the shorter of two?"
  description = "Sixteen servers take requests of 100 ms. One shared line is best, but needs a central queue. A load balancer that picks a server at random needs nothing, and one that asks two servers and picks the less busy needs little. The sweep shows how much of the gap that second look closes at each load."
}

variable "load" {
  default     = 0.85
  description = "Busy share of the servers"
}

locals {
  servers = 16
  service = exponential("100ms")
  arrival = poisson(var.load * local.servers / "100ms")
}

simulation {
  jobs         = 40000
  replications = 10
}

queue "shared" {
  arrival = local.arrival
  service = local.service
  servers = local.servers
}

queue "random" {
  arrival  = local.arrival
  service  = local.service
  servers  = local.servers
  dispatch = "random"
}

queue "two" {
  arrival  = local.arrival
  service  = local.service
  servers  = local.servers
  dispatch = "shortest"
  choices  = 2
}

output "gap_closed" {
  value       = (queue.random.response_mean - queue.two.response_mean) / (queue.random.response_mean - queue.shared.response_mean)
  description = "Share of the gap between random dispatch and a shared line that two choices close"
}

sweep "loads" {
  vary = { load = [0.5, 0.7, 0.8, 0.85, 0.9] }
  outputs = {
    shared = queue.shared.response_p99
    two    = queue.two.response_p99
    random = queue.random.response_p99
  }
  plot {
    x     = "load"
    y     = ["shared", "two", "random"]
    title = "99th percentile of the response"
  }
}

check "two_choices_suffice" {
  condition = queue.two.response_p99 < "1s"
  message   = "Over 1% of requests take a second: add servers, or share one line."
}
