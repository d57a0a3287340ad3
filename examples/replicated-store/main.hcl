report {
  title       = "Availability of a replicated store"
  description = <<-TEXT
    How many replicas does a store need to be down for under five minutes a year? It serves requests while
    a majority of its replicas work, and one operator restores failed replicas one at a time.
    The outputs give the long-run downtime and the chance of no outage in the first year.
    The sweep shows what faster repair buys against more replicas.
  TEXT
}

variable "replicas" { default = 5 }
variable "lifetime" {
  default     = "90d"
  description = "Mean time until one replica fails"
}
variable "repair" {
  default     = "4h"
  description = "Mean time to restore one replica"
}

# A state is the number of replicas that work.
chain "store" {
  transitions = concat(
    [for n in range(var.replicas, 0, -1) : { from = "up${n}", to = "up${n - 1}", rate = n / var.lifetime }],
    [for n in range(var.replicas) : { from = "up${n}", to = "up${n + 1}", rate = 1 / var.repair }],
  )
  up = [for n in range(var.replicas + 1) : "up${n}" if 2 * n > var.replicas]
}

locals {
  downtime = chain.store.failure_rate * chain.store.mttr * "365d"
}

output "downtime" {
  value       = local.downtime
  description = "Time without a majority, in a mean year"
}

output "year_without_outage" {
  value       = tail(chain.store.time_to_failure, "365d")
  description = "Chance of keeping a majority all through the first year"
}

sweep "design" {
  vary = { replicas = [3, 5, 7], repair = ["1h", "4h", "12h", "24h", "48h"] }
  outputs = {
    downtime = local.downtime
    mttf     = chain.store.mttf
  }
  plot {
    title  = "Downtime in a year"
    x      = "repair"
    y      = "downtime"
    series = "replicas"
    log_x  = true
    log_y  = true
  }
}

check "five_minutes" {
  condition = local.downtime < "5min"
  message   = "The store is down for over five minutes a year: add replicas or repair faster."
}
