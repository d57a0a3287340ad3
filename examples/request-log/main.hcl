report {
  title       = "Workers for a logged load"
  description = <<-TEXT
    How many workers keep 95% of requests from waiting over half a second? The log holds twenty minutes of made-up requests,
    each with its date stamp and the work that it took. They come in bursts and surge midway.

    A replay of the log gives the answer. Erlang's formula, fed the same means, asks for under half as many.
  TEXT
}

variable "workers" {
  default     = 13
  description = "Requests served at once"
}

locals {
  target = "500ms"
}

trace "log" {
  file = "requests.csv"
}

queue "replayed" {
  arrival = trace.log.arrival
  service = trace.log.column.work # the header gives the unit
  servers = var.workers
}

queue "steady" {
  arrival = poisson(trace.log.rate)
  service = exponential(mean(trace.log.column.work))
  servers = var.workers
}

optimize "replayed" {
  vary       = { workers = range(1, 30) }
  minimize   = var.workers
  subject_to = [queue.replayed.wait_p95 <= local.target]
}

optimize "steady" {
  vary       = { workers = range(1, 30) }
  minimize   = var.workers
  subject_to = [queue.steady.wait_p95 <= local.target]
}

output "needed" {
  value       = optimize.replayed.best.workers
  description = "Workers for the requests as they came"
}

output "needed_if_steady" {
  value       = optimize.steady.best.workers
  description = "Workers for Poisson arrivals and exponential work"
}

sweep "workers" {
  vary = { workers = range(6, 16) }
  outputs = {
    replayed = queue.replayed.wait_p95
    steady   = queue.steady.wait_p95
  }
  plot {
    x     = "workers"
    y     = ["replayed", "steady"]
    title = "95th percentile of the wait"
  }
}

check "wait" {
  condition = queue.replayed.wait_p95 <= local.target
  message   = "Over 5% of the logged requests wait more than half a second: add workers."
}
